"""The study beside other methods, and the solver beside itself on finer meshes."""

import numpy as np
from matplotlib.figure import Figure

from cellchaos.decision.results import Results, select
from cellchaos.p2d.setup.resolution import resolution_for
from cellchaos.report.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    label_progress,
    legend_below,
    panels,
    rate_colours,
)
from cellchaos.report.sentences.wording import rate_label


def saltelli(results: Results) -> Figure:
    figure, all_axes = panels(4, 4, 2.2, sharex=True, sharey=True)
    table = results.saltelli
    subjects = {"capacity": "Final capacity", "voltage": "Voltage", "electrolyte": "Electrolyte"}
    subjects["surface"] = "Particle surface"
    for axes, (prefix, title) in zip(all_axes, subjects.items(), strict=True):
        axes.axline((0, 0), slope=1, color=GREY, lw=0.6, label="Equal")
        for rate, colour in rate_colours(results.rates).items():
            rows = table[table["qoi"].str.startswith(prefix) & (table["rate"] == rate)]
            many = len(rows) > 100
            axes.hlines(
                rows["total"],
                rows["low"],
                rows["high"],
                colour,
                lw=0.8,
                alpha=0.15 if many else 0.7,
            )
            dots = {
                "color": colour,
                "ms": 0.8 if many else 3,
                "label": None if many else rate_label(rate),
            }
            axes.plot(rows["saltelli"], rows["total"], "o", **dots)
        axes.set_title(title)
        axes.set_xlabel("Total index, Saltelli (–)")
    all_axes[0].set_ylabel("Total index, polynomial chaos (–)")
    legend_below(figure)
    return figure


def collocation(results: Results) -> Figure:
    figure, (axes,) = panels(1, 1, 2.6)
    for (method, order), rows in results.collocation.groupby(["method", "order"]):
        sparse = method == "bpdn"
        axes.semilogy(
            rows["coordinate"],
            100 * rows["relative_error"],
            color=BLUE if sparse else ORANGE,
            linestyle="-" if sparse else {1: ":", 2: "-", 3: "--"}[order],
            label=f"{'BPDN' if sparse else 'Collocation'}, order {order}",
        )
    axes.set_title(f"Capacity at 1C from {rows['samples'].iloc[0]} simulations")
    axes.set_ylabel("Relative validation error (%)")
    label_progress(axes, "capacity")
    legend_below(figure)
    return figure


def convergence(results: Results) -> Figure:
    measures = {
        "mean_error": "Mean",
        "std_error": "Standard deviation",
        "error_over_std": "Validation",
    }
    methods = {
        "bpdn": ("BPDN", BLUE, "o-"),
        "least_squares": ("Least squares", ORANGE, "s--"),
        "monte_carlo": ("Monte Carlo", GREEN, "^:"),
    }
    figure, all_axes = panels(3, 3, 2.3, sharey=True)
    for axes, (column, title) in zip(all_axes, measures.items(), strict=True):
        for method, (label, colour, line) in methods.items():
            rows = select(results.convergence, method=method)
            errors = np.sqrt((rows[column] ** 2).groupby(rows["samples"]).mean())
            axes.loglog(100 * errors, line, color=colour, label=label)
        axes.set_title(title)
        axes.set_xlabel("Simulations N")
    all_axes[0].set_ylabel("Error / standard deviation (%)")
    legend_below(figure)
    return figure


def solver_convergence(results: Results) -> Figure:
    settings = {
        "cells": "Volumes per electrode",
        "tolerance": "Tolerance per step",
        "particle_modes": "Modes per particle",
    }
    figure, all_axes = panels(3, 3, 2.3, sharey=True)
    for axes, (setting, label) in zip(all_axes, settings.items(), strict=True):
        for rate, colour in rate_colours(results.rates).items():
            rows = select(results.solver_convergence, rate=rate, setting=setting)
            errors = 1000 * rows["voltage_error"]
            axes.loglog(rows["value"], errors, "o-", color=colour, label=rate_label(rate))
        for test in results.study.tests.values():
            used = resolution_for(results.study.cell, test, results.config.solver)._asdict()
            value = used.get(setting) or getattr(results.config.solver, setting)
            axes.axvline(value, color=INK, linestyle=":", lw=1)
        axes.set_xlabel(label)
        if setting == "tolerance":
            axes.invert_xaxis()
        else:
            axes.set_xticks(rows["value"], [f"{value:g}" for value in rows["value"]])
            axes.set_xticks([], minor=True)
    all_axes[0].set_ylabel("Largest voltage error (mV)")
    legend_below(figure)
    return figure
