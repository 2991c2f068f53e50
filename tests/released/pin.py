"""Write small examples of everything that the installed dpdask stores, and its public surface.

Run it once for each release that brings a new format version, and commit the folder:

    python -m tests.released.pin tests/released/v2

It uses the command and the public names alone, so that it works with any release.
"""

import contextlib
import inspect
import io
import json
import os
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import typer

import dpdask
from dpdask.cli.app import app, execute

TABLE = "table.csv --id-column id --where group=a"
GROUPED = "table.csv --id-column id --strata group"
TRAITS = "cohort.vcf --phenotypes people.tsv --trait LDL,ill=1/0"
LISTED = f"lookup {TRAITS} --variants variants.txt"
# Each release's command. They are seeded, so that a later dpdask can be held to their results.
RELEASES = {
    "discover": "discover cohort.vcf --measure r2 --threshold 0.1 --rho 99 --window 900 --seed 1",
    "measured": f"discover {TABLE} --threshold 0.3 --rho 9 --max-pairs 2 --seed 1",
    "gap": f"test {TABLE} --threshold 0.3 --rho 400 --seed 1",
    "fallback": "test cohort.vcf --threshold 0.3 --rho 1 --seed 1",
    "gumbel": "test cohort.vcf --threshold 0.1 --rho 1 --method gumbel --seed 1",
    "hoeffding": f"test {TABLE} --threshold 0.1 --rho 1 --method hoeffding --seed 1",
    "bootstrap": f"test {TABLE} --threshold 0.3 --rho 9 --method bootstrap --seed 1",
    "split": "test cohort.vcf --threshold 0.1 --rho 9 --method split --seed 1",
    "locate": f"locate {TABLE} --threshold 0.3 --rho 400 --seed 1",
    "grouped": f"discover {GROUPED} --threshold 0.3 --rho 9 --max-pairs 2 --seed 1",
    "associate": f"associate {GROUPED} --trait w --rho 9 --max-pairs 2 --seed 1",
    "effects": f"associate {TRAITS} --frequencies --rho 999 --seed 1",
    "lookup": f"{LISTED} --strata site --each-group --rho 999 --seed 1",
}
CHARGES = {
    "labelled": "discover cohort.zarr --threshold 0.3 --rho 0.1 --data-version freeze-1",
    "between": "discover cohort.vcf --threshold 0.3 --epsilon 1 --between 22:1-900 22:5000-",
    "whole": "test cohort.vcf --threshold 0.3 --rho 0.1",
    "variants": "test cohort.vcf --threshold 0.3 --rho 0.1 --variants variants.txt",
    "samples": "test cohort.vcf --threshold 0.3 --rho 0.1 --samples samples.txt",
    "far": "test cohort.vcf --threshold 0.3 --rho 0.1 --min-distance-bp 900 --region 22:1-9,000",
    "rows": f"locate {TABLE} --threshold 0.3 --rho 0.1",
    "groups": f"test {GROUPED} --threshold 0.3 --rho 0.1",
    "trait": f"associate {GROUPED} --trait w --rho 0.1",
    "adjusted": f"{LISTED} --covariates age --match site --rho 0.1",
    "score": f"lookup {TRAITS} --scores score.txt --rho 0.1",
    "sets": f"associate {TRAITS} --sets genes.setlist --rho 0.1",
}
RESUMED = "test cohort.vcf --threshold 0.1 --rho 9 --method split --seed 1 --work-dir work"
SIMULATION = "simulate --n 40 --d 4 --runs 4 --method gap,split --threshold 0,0.25,0.5"
PLAN = """format_version = 1
ledger = "ledger.sqlite"
output = "planned"

[budget]
rho = 3.0
delta = 1e-5

[[analysis]]
name = "window"
input = "cohort.vcf"
region = "22:1-5000"
threshold = 0.3
rho = 0.25
method = "split"

[[analysis]]
name = "located"
input = "table.zarr"
where = { group = "b" }
threshold = 0.3
rho = 0.25
method = "locate"
"""


def run(command):
    with contextlib.redirect_stdout(printed := io.StringIO()):
        if execute(command.split()):
            sys.exit(f"failed: dpdask {command}")
    return printed.getvalue()


def write_inputs():
    rng = np.random.default_rng(0)
    counts = rng.binomial(2, rng.uniform(0.02, 0.5, (260, 1)), (260, 24))
    counts[200] = counts[7]
    calls = np.array(["0|0", "0|1", "1|1", "./."])[
        np.where(rng.random((260, 24)) < 0.02, 3, counts)
    ]
    people = [f"s{person}" for person in range(24)]
    lines = ["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + "\t".join(people)]
    for number, row in enumerate(calls, 1):
        lines.append(f"22\t{100 * number}\trs{number}\tA\tG\t.\t.\t.\tGT\t" + "\t".join(row))
    Path("cohort.vcf").write_text("\n".join(["##fileformat=VCFv4.2", *lines, ""]))
    Path("variants.txt").write_text("22:800:A:G\nrs201\n22:300:A:G\n22:55:C:T\n")
    Path("samples.txt").write_text("\n".join(people[::2]) + "\n")

    values = rng.normal(size=(80, 4))
    values[:, 2] = values[:, 0] + 0.1 * values[:, 2]
    rows = (
        f"p{i},{'ab'[i % 2]}," + ",".join(f"{v:.2f}" for v in row) for i, row in enumerate(values)
    )
    Path("table.csv").write_text("\n".join(["id,group,w,x,y,z", *rows, ""]))
    Path("plan.toml").write_text(PLAN)

    rows = (
        f"{name} {'ab'[i % 2]} {40 + i} {values[i, 0]:.2f} {i % 3 // 2}"
        for i, name in enumerate(people)
    )
    Path("people.tsv").write_text("\n".join(["IID site age LDL ill", *rows, ""]).replace(" ", "\t"))
    Path("score.txt").write_text("rs3 G 0.2\nrs8 A -0.1\n")
    Path("genes.setlist").write_text("ONE 22 100 rs1,rs2\nTWO 22 900 rs9,rs10\n")


def keep_checkpoints(event, arguments):
    """A finished run removes its checkpoints, so they are copied just before."""
    if event == "os.rename" and str(arguments[0]).endswith("dpdask-checkpoints"):
        shutil.copytree(arguments[0], "checkpoints")


def write_formats():
    run("convert cohort.vcf cohort.zarr")
    run("convert table.csv table.zarr --id-column id --ignore-columns group")
    for folder in ("releases", "charged"):
        os.mkdir(folder)
    for name, command in RELEASES.items():
        run(f"{command} --output releases/{name}.json")
    run("budget ledger.sqlite --rho 1")
    run("budget ledger.sqlite --rho 3 --set-total --reason raised")
    for name, command in CHARGES.items():
        run(f"{command} --ledger ledger.sqlite --output charged/{name}.json")
    run("run plan.toml")
    Path("budget.json").write_text(run("budget ledger.sqlite --json"))
    run("inspect cohort.vcf --output inspection.json")
    sys.addaudithook(keep_checkpoints)
    run(RESUMED)
    shutil.rmtree("work")
    run(SIMULATION)
    os.remove("simulation.png")
    commands = {"releases": RELEASES, "charged": CHARGES}
    commands |= {"resumed": RESUMED, "simulation": SIMULATION}
    Path("commands.json").write_text(json.dumps(commands, indent=1) + "\n")


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(
            flag
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
            if flag.startswith("-")
        )
        for name, command in commands.items()
    }


def keywords(function):
    """Its parameters with their defaults. Any hidden behind `**` are found by trying them."""
    parameters = list(inspect.signature(function).parameters.values())
    named = {
        each.name: {"positional": each.kind != each.KEYWORD_ONLY}
        | ({} if each.default is each.empty else {"default": each.default})
        for each in parameters
        if each.kind != each.VAR_KEYWORD
    }
    if len(named) == len(parameters):
        return named
    needed = {name: 0.5 for name, facts in named.items() if "default" not in facts}
    words = {flag[2:].replace("-", "_") for listed in flags().values() for flag in listed}
    for word in sorted(words.union(["client"]) - named.keys()):
        try:
            function(**needed, **{word: False if word == "exhaustive" else None})
        except (TypeError, dpdask.DpdaskError) as error:
            if "unexpected keyword" not in str(error):
                named[word] = {"positional": False}
    return named


def surface():
    public = {name: getattr(dpdask, name) for name in dpdask.__all__}
    return {
        "names": dpdask.__all__,
        "keywords": {n: keywords(f) for n, f in public.items() if inspect.isfunction(f)},
        "attributes": {
            name: sorted(
                attribute
                for attribute in {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
                if not attribute.startswith("_")
            )
            for name, kind in public.items()
            if inspect.isclass(kind)
        },
        "flags": flags(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    os.makedirs(sys.argv[1])
    os.chdir(sys.argv[1])
    write_inputs()
    write_formats()
    Path("surface.json").write_text(json.dumps(surface()) + "\n")
