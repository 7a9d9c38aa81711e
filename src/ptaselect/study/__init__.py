"""The stages of the workflow, and the plan that ties them to a config."""
