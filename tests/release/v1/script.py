"""A script on the Python API. Run it in this folder; it writes to out/ and prints what it found."""

import json
from pathlib import Path

import mpverify
from mpverify import InputError, Result, Run, Verdict

out = Path("out")
out.mkdir(exist_ok=True)
calls = []

model = mpverify.check(
    Path("user/rules.req"), only=["MY_CURRENT"], seed=3, examples=2, jobs=1, progress=lambda *pair: calls.append(pair)
)
sentence = mpverify.check("MP3388", rules=["always VOUT < 20V"], model="MP3388", examples=0)
good = mpverify.judge("MP3388", "capture/good.csv", signals={"LED3": "CH1", "I_LED3": "CH2/10ohm"}, only=["T_LEDX_OV"])
slow = mpverify.judge("MP3388", Path("capture/slow.csv"), map_file="capture/bench.toml", only=["SHORT-1"])
sheet = mpverify.judge("user/rules.req", "sheets/rules-filled.csv", only=["MY_CURRENT"], guard_band=20.0)
by_hand = Run((Result(part="MP3388", id="SHORT-2", verdict=Verdict.TYPICAL, evidence="model"),))

merged = Run.merged([model, good, slow])
for extension in ("json", "md", "html", "csv", "xlsx", "xml"):
    mpverify.write_report(Run.merged([model, good]), out / f"report.{extension}")
mpverify.write_plan("user/rules.req", out / "plan.json", "out/plan.csv", only=["MY_CLOCK"], samples=3, lots=2)

try:
    mpverify.check("NO_SUCH_PART")
except InputError as problem:
    refusal = str(problem)

found = {
    "merged": [[result.id, result.evidence, result.verdict.value] for result in merged.results],
    "statuses": [run.exit_status() for run in (model, sentence, good, slow, sheet, by_hand)],
    "strict": by_hand.exit_status(strict=True),
    "sentence": [sentence.results[0].id, sentence.results[0].counterexample.replay.split()[:2]],
    "delay": good.results[0].readings.mean,
    "margin": [good.results[0].margin.value, good.results[0].margin.unit],
    "seed": model.provenance[0].seed,
    "finished": calls[-1][0] == calls[-1][1],
    "refusal": refusal,
}
print(json.dumps(found))
