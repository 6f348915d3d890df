FOLDERS = stages.simulation_folders(study)
SIMULATIONS = f"{RESULTS}/{FOLDERS[TESTS[0]]['nominal'].parents[1].as_posix()}"
TEST_IN = {sets["nominal"].parent.name: test for test, sets in FOLDERS.items()}


rule simulate:
    """Put the samples `first` to `last` of one set through one test."""
    output:
        f"{SIMULATIONS}/{{folder}}/{{sample_set}}/{{first}}-{{last}}.npz",
    log:
        f"{LOGS}/simulate/{{folder}}/{{sample_set}}/{{first}}-{{last}}.log",
    resources:
        # Most of it is for the one job that compiles the solver.
        mem_mb=simulate_resource(800, 50),
        runtime=simulate_resource(10, 1),
    run:
        simulate_batch(wildcards, output[0], log[0])
