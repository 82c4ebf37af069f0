"""What `check --prove` proves, and that it proves nothing that is known to be false.

    python benchmarks/proof.py rules [PART ...]           the rules that are proved, and the processor time
    python benchmarks/proof.py broken                     each sentence of tests/cases that is known to break
    python benchmarks/proof.py mutants [--sample N] PART  each proved rule, on the mutants that it catches
    python benchmarks/proof.py vacuous                    rules whose trigger cannot come

`broken` and `mutants` ask the prover alone, without the search that comes before it in `check`.
The exit status is 1 if there is a false proof.
"""

import argparse
import csv
import random
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from mpverify.checking.properties import Campaign, Property
from mpverify.checking.rig import Rig
from mpverify.checking.targets import Target
from mpverify.core.diagnostics import InputError
from mpverify.language import load_spec, shipped_parts
from mpverify.language.tree import Requirement
from mpverify.model import compile_model
from mpverify.mutation.mutants import mutants
from mpverify.proving.proofs import prove

ROOT = Path(__file__).parents[1]
VACUOUS = (
    "when VIN > 40V then string off",
    "when EN > 3V and EN < 2V then string off",
    "when disabled and switching for 1ms then string off",
    "when VOUT > 60V and disabled then shut down",
    "while EN > 7V, always string off",
    "when disabled then shut down until disabled",
    "I_LEDx > 1A only when disabled",
)


def is_proved(rig: Rig, rule: Requirement) -> bool:
    return not rig.obstacle(rule) and prove(rig.model, rig.procedure(rule)).proved


def rules(options: argparse.Namespace) -> Iterator[str]:
    for part in options.parts or shipped_parts():
        rig, start = Rig.of(load_spec(part)), time.process_time()
        proved = [rule.id for rule in rig.spec.requirements if is_proved(rig, rule)]
        print(f"{part}: {len(proved)} of {len(rig.spec.requirements)} in {time.process_time() - start:.0f} s:", *proved)
        yield from (f"{part} {each.id}" for each in rig.spec.weaknesses if is_proved(rig, each))


def broken(_: argparse.Namespace) -> Iterator[str]:
    tried = 0
    for name in ("verdicts.tsv", "histories.tsv"):
        lines = (ROOT / "tests" / "cases" / name).read_text(encoding="utf-8").splitlines()
        cases = csv.DictReader((line for line in lines if line[:1] != "#"), delimiter="\t", quoting=csv.QUOTE_NONE)
        for case in (case for case in cases if case["expected"] in ("FAIL", "BROKEN")):
            part, statement = case["part"], case["statement"]
            with TemporaryDirectory() as folder:
                used = f'"{(ROOT / part).as_posix()}"' if part.endswith(".req") else part
                (path := Path(folder, "case.req")).write_text(f"use {used}\n{statement}\n", encoding="utf-8")
                rig = Rig.of(load_spec(path))
            for rule in (each for each in rig.spec.tested if isinstance(each, Requirement)):
                tried += 1
                yield from [f"{part}: {statement}"] * is_proved(rig, rule)
    print(f"{tried} rules that are known to break were tried")


def on_mutants(options: argparse.Namespace) -> Iterator[str]:
    for part in options.parts:
        good, caught = Rig.of(load_spec(part)), 0
        chosen = (rule for rule in good.spec.requirements if not options.only or rule.id in options.only)
        proved = [rule for rule in chosen if is_proved(good, rule)]
        every = mutants(good.model)
        sample = random.Random(0).sample(every, min(options.sample or len(every), len(every)))
        for mutant in sample:
            rig = Rig(good.spec, compile_model(mutant.tree), good.settled)
            for rule in proved:
                tested = Property(rig, rule, Campaign(examples=options.examples))
                try:
                    tested.test()
                except InputError:  # the mutant cannot run at all
                    continue
                if tested.failure or tested.outlier:
                    caught += 1
                    yield from [f"{part} {rule.id}: {mutant.description}"] * is_proved(rig, rule)
        print(
            f"{part}: {len(proved)} proved rules on {len(sample)} of {len(every)} mutants; {caught} pairs were caught"
        )


def vacuous(_: argparse.Namespace) -> Iterator[str]:
    target = Target.load("MP3388", VACUOUS)
    results = (target.result(rule, Campaign(examples=1, prove=True)) for rule in target.rig.spec.tested)
    yield from (text for text, result in zip(VACUOUS, results, strict=True) if result.proved)
    print(f"{len(VACUOUS)} rules whose trigger cannot come were tried")


def main() -> None:
    trials = {"rules": rules, "broken": broken, "mutants": on_mutants, "vacuous": vacuous}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("trial", choices=trials)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--sample", type=int, help="how many mutants to draw; all by default")
    parser.add_argument("--only", action="append", help="a rule to try on the mutants; all by default")
    parser.add_argument("--examples", type=int, default=2, help="rounds of the search on each mutant")
    options = parser.parse_intermixed_args()
    false = list(trials[options.trial](options))
    print(f"{len(false)} false proofs", *false, sep="\n")
    sys.exit(bool(false))


if __name__ == "__main__":
    main()
