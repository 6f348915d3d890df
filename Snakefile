# cellchaos: sample → simulate → gather → fit → statistics → infer → rank → plan → figures → report.
#
# The settings are in config/config.yaml; --configfile and --config lay others over them.


include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/resources.smk"
include: "workflow/rules/in_process.smk"
include: "workflow/rules/speed.smk"
include: "workflow/rules/terminal.smk"
include: "workflow/rules/settings.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/gather.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/statistics.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/reproduce.smk"


# The default, as this file's first rule. `default_target` would displace that of a host workflow.
rule all:
    input:
        rules.report.output,
        rules.statistics.output,
        rules.infer.output,
        rules.rank.output,
        rules.plan.output,
        study_figures(),
        expand(GATHERED, test=TESTS, samples=study.config.samples),


rule decide:
    """Every table, and no figure."""
    input:
        rules.infer.output,
        rules.rank.output,
        rules.plan.output,


rule reproduce:
    input:
        reproduction_settings,
        rules.all.input,
        tables(*stages.REPRODUCTION_TABLES),
