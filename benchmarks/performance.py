"""Measure speed, and rewrite the rows of docs/performance.md: python -m benchmarks.performance [NAME ...]"""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import baseline, browser_timing
from sfh_lib.inference.optimise import fit
from sfh_lib.inference.uncertainty import sample
from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.runtime import n_threads
from sfh_lib.templates.builder import TemplateBuilder

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
START = {"alpha": 0.05, "beta": -1.5, "sigma": 0.2}
CASE = demo_config().updated({f"metallicity.{name}": value for name, value in START.items()})
BASELINE_LIMIT_S = 25
PIPELINE = Pipeline(disk_cache=False)


def timed(call, repeats=3):
    """The least time of some calls, and the last answer. With more than one, compiling does not count."""
    times = []
    for _ in range(repeats):
        answer = None
        began = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - began)
    return min(times), answer


def seconds(value):
    return f"{value:.3g} s"


def ingredients(config):
    return PIPELINE.stars(config), PIPELINE.hess_grid(config), PIPELINE.noise(config)


def problem_of(config):
    return PIPELINE.model(config).problem()


def dense(problem):
    return baseline.Likelihood(problem.parts[0].reshape(-1, problem.counts.size), problem.counts)


def templates():
    stars, hess, noise = ingredients(CASE)
    ours, built = timed(lambda: TemplateBuilder(hess, noise).build(stars))
    theirs, images = timed(lambda: baseline.templates(stars, hess, noise), 2)
    some = CASE.updated({"isochrones.mh": [stars.mh[14]]})
    exact = TemplateBuilder(hess, noise, direct=True).build(PIPELINE.stars(some))
    share = stars.binaries.mass_share(CASE.population.binary_fraction)

    def mixed(single, binary):
        return (1 - share) * np.asarray(single) + share * np.asarray(binary)

    truth = mixed(exact["single"], exact["binary"])[:, 0]
    misplaced = [
        np.median(np.abs(grid[:, 14] - truth).sum(axis=(1, 2)) / truth.sum(axis=(1, 2))) / 2
        for grid in (mixed(built["single"], built["binary"]), mixed(*images))
    ]
    note = "Stars misplaced: {:.2%}; baseline {:.2%}".format(*misplaced)
    return {"templates": [seconds(ours), seconds(theirs), f"{theirs / ours:.1f}x", note]}


def race(problem, rival, repeats):
    ours, best = timed(lambda: fit(problem), repeats)
    theirs, reached = rival(best.deviance)
    gap = reached - best.deviance
    over = "over " if gap > 0.01 else ""
    note = f"Baseline's deviance {gap:+.3f}" + ("" if best.converged else "; ours did not converge")
    return [seconds(ours), over + seconds(theirs), f"{over}{theirs / ours:.1f}x", note]


def hierarchical():
    problem = problem_of(CASE)
    model = baseline.Hierarchical(dense(problem), problem.ages.age_gyr, problem.mh_nodes)
    start = model.start(**START)

    def rival(deviance):
        return baseline.descend(model, start, deviance, BASELINE_LIMIT_S, method="BFGS")

    return {"hierarchical": race(problem, rival, 3)}


def free(name, mh):
    problem = problem_of(CASE.updated({"metallicity": {"model": "free"}, "isochrones.mh": mh}))
    likelihood = dense(problem)
    return {
        name: race(problem, lambda deviance: baseline.free_fit(likelihood, deviance, BASELINE_LIMIT_S), 2)
    }


def nuts():
    problem, errors = problem_of(CASE), CASE.uncertainty
    best = fit(problem)
    sample(problem, best, "nuts", "flat", 20, 2, 0)  # compiles, and imports the sampler
    took, drawn = timed(lambda: sample(problem, best, "nuts", "flat", errors.draws, errors.chains, 0), 1)
    ess, rhat = drawn.diagnostics["min_ess"], drawn.diagnostics["max_rhat"]
    draws = drawn.posterior.stack(draws=("chain", "draw")).transpose(..., "draws")
    points = np.vstack([np.log(draws["mass"]), np.log(draws["alpha"]), draws["beta"], np.log(draws["sigma"])])
    model = baseline.Hierarchical(dense(problem), problem.ages.age_gyr, problem.mh_nodes)
    gradient_s, _ = timed(lambda: model(points.mean(axis=1)), 30)
    theirs = 1 / (gradient_s * baseline.gradients_per_effective_draw(np.cov(points)))
    note = f"ESS {ess:.0f} in {seconds(took)}, R-hat {rhat:.3f}; the baseline is an estimate"
    return {"nuts": [f"{ess / took:.3g} ESS/s", f"{theirs:.2g} ESS/s", f"{ess / took / theirs:.0f}x", note]}


def process():
    # A child's peak memory starts from its parent's, so a small process stands between this one and the fit.
    watcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "run.toml")
        run.write_text(CASE.to_toml())
        sfh = [
            sys.executable,
            "-m",
            "sfh_dashboard.cli",
            "fit",
            run,
            "--out",
            folder,
            "--no-report",
            "--no-cache",
        ]
        took, peak = timed(lambda: subprocess.check_output([sys.executable, "-c", watcher, *sfh]), 2)
    gigabytes = int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e9
    return {"process": [seconds(took), "", "", f"{gigabytes:.2f} GB at most"]}


def browser():
    return {name: [seconds(value), "", "", ""] for name, value in browser_timing.measure().items()}


def growth():
    def row(changes, repeats):
        config = CASE.updated(changes)
        stars, hess, noise = ingredients(config)
        built = timed(lambda: TemplateBuilder(hess, noise).build(stars), repeats)[0]
        problem = problem_of(config)
        fitted = timed(lambda: fit(problem), repeats)[0]
        sizes = (
            problem.counts.sum(),
            len(stars.ages) * stars.mh.size,
            problem.counts.size,
            (problem.counts > 0).sum(),
        )
        return [*(f"{size:,.0f}" for size in sizes), seconds(built), seconds(fitted)]

    finer = {
        f"hess.{axis}": spec | {"step": (spec["stop"] - spec["start"]) / 316}
        for axis, spec in (("color_bins", CASE.hess.color_bins), ("magnitude_bins", CASE.hess.magnitude_bins))
    }
    rows = {"case": row({}, 2), "stars": row({"simulate.mass": 1e8}, 2)}
    with patch.dict(os.environ, SFH_THREADS="1"), threadpool_limits(1):
        rows["core"] = row({}, 2)
    return rows | {
        "average": row({"isochrones.within_bin": "average"}, 1),
        "nodes": row({"isochrones.mh": CASE.isochrones.mh | {"step": 1.96 / 289}}, 1),
        "bins": row(finer, 1),
    }


BENCHMARKS = {
    "templates": templates,
    "hierarchical": hierarchical,
    "nuts": nuts,
    "free": lambda: free("free", CASE.isochrones.mh),
    "free-small": lambda: free("free-small", [-1.8, -1.2, -0.6]),
    "process": process,
    "browser": browser,
    "growth": growth,
}


def hardware():
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = name[1] if name else platform.machine()
    return f"{n_threads()} cores of {processor}, Python {platform.python_version()}"


def filled(page, name, cells):
    """The page with new cells at the end of the row whose first cell is `name`."""
    line = re.search(rf"^\| `{name}` \|.*$", page, re.M)[0]
    kept = [cell.strip() for cell in line.split("|")[1:-1]][: -len(cells)]
    new = f"| {' | '.join(kept + cells)} |"
    print(new, flush=True)
    return page.replace(line, new)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}; by default all"
    )
    parser.add_argument("--print", action="store_true", help="only print the rows")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"unknown names: {', '.join(sorted(unknown))}")
    for benchmark in options.names or BENCHMARKS:
        rows = BENCHMARKS[benchmark]()
        page = re.sub(
            r"^Hardware: .*$", f"Hardware: {hardware()}.", PAGE.read_text(encoding="utf-8"), flags=re.M
        )
        for name, cells in rows.items():
            page = filled(page, name, cells)
        if not options.print:
            PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
