# A measured study with the key `export` hands the best pulsars of its first method to the full analysis.
EXPORTS = {name: study for name, study in SETTINGS["studies"].items() if "export" in study}


def export_file(name):
    """It holds the name of the folder beside it. A folder is never replaced: a later export gets another."""
    return f"{ROOT}/exports/{name}.latest.txt"


def exported_ranking(wildcards):
    study = EXPORTS[wildcards.study]
    return PLAN.studies[wildcards.study].needs[f"rankings/{(study['methods']+study['baselines'])[0]}"]


def export_inputs(wildcards):
    ranking = exported_ranking(wildcards)
    return {role: step.files(range(1))[0] for role, step in (ranking.needs | {"order": ranking}).items()}


def export_job(wildcards):
    size, ranking = EXPORTS[wildcards.study]["export"], exported_ranking(wildcards).parameters
    return json.dumps(dict(size=size, ranking=ranking, files=export_inputs(wildcards)), sort_keys=True)


def export_environment(wildcards):
    """It reads the release again, so it may need a timing package."""
    return str(environment_file(reading_environment(exported_ranking(wildcards).needs["dataset"].own)))


def export_resource(need):
    def amount(wildcards, attempt):
        given = exported_ranking(wildcards).parameters
        return need("fit", given, 1, EXTENTS.get(given["dataset"]["name"], Extent()), attempt)

    return amount


def export_work(params, output):
    return dict(json.loads(params.job), kind="export", outputs=list(output))
