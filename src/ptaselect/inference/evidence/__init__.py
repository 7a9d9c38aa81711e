"""Integrals of the likelihood over the prior: by quadrature, by sampling and by dynesty."""
