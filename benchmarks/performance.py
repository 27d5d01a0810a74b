"""Measure speed, and rewrite the rows of docs/performance.md: python -m benchmarks.performance [NAME ...]"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from benchmarks import baseline, browser_timing
from benchmarks.validation._page import case as real_case
from benchmarks.validation._page import shared
from benchmarks.validation.objects import on_defaults
from sfh_lib.inference.optimise import fit
from sfh_lib.onboarding.demo import demo_config
from sfh_lib.onboarding.starter import starter_run_file
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.runtime import Monitor, n_threads
from sfh_lib.settings.base import grid_values
from sfh_lib.settings.run import RunConfig
from sfh_lib.templates.builder import TemplateBuilder

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "performance.md"
START = {"alpha": 0.05, "beta": -1.5, "sigma": 0.2}
CASE = demo_config().updated(
    {"isochrones.within_bin": "average"} | {f"metallicity.{name}": value for name, value in START.items()}
)
SMALL = CASE.updated(
    {
        "isochrones.log_age": {"start": 9.8, "stop": 10.05, "step": 0.05},
        "isochrones.mh": {"start": -2.0, "stop": -1.4, "step": 0.15},
        "hess.color_bins.step": 0.048,
        "hess.magnitude_bins.step": 0.2,
        "simulate.mass": 1e6,
    }
)
BASELINE_LIMIT_S = 12
ROUNDS = 5  # of the rows whose goal the machine's drift, or the sampler's luck, could cross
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


def alone(took, note=""):
    """The cells of a row that has no baseline."""
    return [seconds(took), "", "", note]


def ingredients(config):
    return PIPELINE.stars(config), PIPELINE.hess_grid(config), PIPELINE.noise(config)


def dense(problem):
    return baseline.Likelihood(problem.parts[0].reshape(-1, problem.counts.size), problem.counts)


def misplaced(config, grids, ages):
    """For each grid of (single, binary), the median share of stars out of place, at the middle metallicity."""
    stars, hess, noise = ingredients(config)
    node, share = stars.mh.size // 2, stars.binaries.mass_share(config.population.binary_fraction)
    mix, direct, errors = np.array([1 - share, share]), TemplateBuilder(hess, noise, direct=True), []
    for age in np.linspace(0, len(stars.ages) - 1, ages).astype(int):
        bins = replace(stars.ages, edges=stars.ages.edges[age : age + 2])
        exact = direct.build(replace(stars, ages=bins, mh=stars.mh[[node]], dust=None))
        truth = np.tensordot(mix, exact.to_dataarray().values[:, 0, 0], 1)
        found = np.array([np.tensordot(mix, [part[age, node] for part in grid], 1) for grid in grids])
        errors.append(np.abs(found - truth).sum(axis=(1, 2)) / truth.sum() / 2)
    return np.median(errors, axis=0)


def parts(built):
    return built["single"].values, built["binary"].values


def templates(case):
    stars, hess, noise = ingredients(case)
    took, built = timed(lambda: TemplateBuilder(hess, noise).build(stars), 2)
    rows = {"templates": alone(took, "Stars misplaced: {:.2%}".format(*misplaced(case, [parts(built)], 5)))}
    builder = TemplateBuilder(hess, noise)
    builder.build(stars)
    moved = PIPELINE.stars(case.updated({"population.distance_modulus": 25.1, "population.av": 0.1}))
    return rows | {"rebuild": alone(timed(lambda: builder.build(moved))[0])}


def young_edge(case):
    case = case.updated({"isochrones.within_bin": "young_edge"})
    stars, hess, noise = ingredients(case)
    ours, built = timed(lambda: TemplateBuilder(hess, noise).build(stars))
    baseline.templates(replace(stars, mh=stars.mh[:1]), hess, noise)  # compiles
    theirs, images = timed(lambda: baseline.templates(stars, hess, noise), 1)
    note = "Stars misplaced: {:.2%}; baseline {:.2%}".format(*misplaced(case, [parts(built), images], 15))
    return {"young-edge": [seconds(ours), seconds(theirs), f"{theirs / ours:.1f}x", note]}


def search(case):
    names = ["distance_modulus", "av"]
    free = case.updated({"population.fit": names})

    def run(config):
        pipeline = Pipeline(disk_cache=False)
        pipeline.observed(config)  # the mock stands for a catalogue, and is not part of the work
        return timed(lambda: pipeline.run(config), 1)

    run(SMALL.updated({"population.fit": names}))  # compiles
    times = np.empty((ROUNDS, 2))
    for pair in times:
        pair[0], (pair[1], result) = run(case)[0], run(free)
    model, best = PIPELINE.model(free), result.summary["maximum_likelihood"]["parameters"]
    polished = minimize(
        lambda values: fit(model.at(dict(zip(names, values, strict=True))).problem()).deviance,
        [best[name] for name in names],
        method="COBYQA",
        bounds=[(None, None), (0, None)],
        options={"initial_tr_radius": 0.003, "maxfev": 12},
    )
    gain = max(result.summary["deviance"] - polished.fun, 0)
    low, ratio, high = np.quantile(times[:, 1] / times[:, 0], [0, 0.5, 1])
    note = (
        f"{ratio:.1f} times a run with both held ({low:.1f} to {high:.1f}); "
        f"further search gains {gain:.2f} in deviance"
    )
    return {"search": alone(np.median(times[:, 1]), note)}


def race(problem, rival, rounds=1):
    """The cells of the round with the median gain."""
    results = []
    for _ in range(rounds):
        time.sleep(baseline.SPINNING_S)
        ours, best = timed(lambda: fit(problem))
        theirs, reached, threads = rival(best.deviance)
        results.append((theirs / ours, ours, theirs, reached, threads))
    gains = sorted(results)
    _, ours, theirs, reached, threads = gains[rounds // 2]
    note = f"Baseline's BLAS threads: {', '.join(map(str, threads))}"
    note += f"; gains of {gains[0][0]:.0f}x to {gains[-1][0]:.0f}x" if rounds > 1 else ""
    note += "" if best.converged else "; ours did not converge"
    if (gap := reached - best.deviance) > baseline.TOLERANCE:
        return [
            seconds(ours),
            "unfinished",
            "",
            f"{note}; {gap:.3g} short in deviance after {seconds(theirs)}",
        ]
    return [seconds(ours), seconds(theirs), f"{theirs / ours:.1f}x", note]


def hierarchical(case):
    problem = PIPELINE.model(case).problem()
    model = baseline.Hierarchical(dense(problem), problem.ages.age_gyr, problem.mh_nodes)
    start = model.start(**START)

    def rival(deviance):
        return baseline.descend(model, start, deviance, BASELINE_LIMIT_S, method="BFGS")

    return {"hierarchical": race(problem, rival, ROUNDS)}


def free(name, case):
    problem = PIPELINE.model(case.updated({"metallicity": {"model": "free"}})).problem()
    likelihood = dense(problem)
    return {name: race(problem, lambda deviance: baseline.free_fit(likelihood, deviance, BASELINE_LIMIT_S))}


def command(config, *words):
    """Run `sfh` on a run file: the seconds, the peak gigabytes of any one process, and the summary, if any."""
    # A child's peak memory starts from its parent's, so a small process stands between this one and the fit.
    watcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    with tempfile.TemporaryDirectory() as folder:
        run, out = Path(folder, "run.toml"), Path(folder, "out")
        run.write_text(config.to_toml(), encoding="utf-8")
        line = [
            sys.executable,
            "-c",
            watcher,
            sys.executable,
            "-m",
            "sfh_dashboard.cli",
            *words,
            run,
            "--out",
            out,
        ]
        took, done = timed(lambda: subprocess.run(line, capture_output=True, text=True, check=False), 1)
        if done.returncode:
            raise RuntimeError(f"sfh {words[0]} failed:\n{done.stderr}")
        summary = out / "summary.json"
        found = json.loads(summary.read_text(encoding="utf-8")) if summary.exists() else None
    return took, int(done.stdout) * (1 if sys.platform == "darwin" else 1024) / 1e9, found


def with_seed(config, seed):
    return command(config.updated({"uncertainty.seed": seed}), "fit", "--no-cache")


def whole_fit(name, config):
    warm(config := config.updated({"uncertainty": {}}))
    times, gigabytes, summaries = zip(*(with_seed(config, seed) for seed in range(ROUNDS)), strict=True)
    ess = min(summary["sampler"]["min_ess"] for summary in summaries)
    note = f"{min(times):.1f} to {max(times):.1f} s; at most {max(gigabytes):.2f} GB; least ESS {ess:.0f}"
    return {name: alone(np.median(times), note)}


def catalogue(case):
    with tempfile.TemporaryDirectory() as folder:
        photometry = {"file": f"{folder}/stars.ecsv", "filters": list(case.filters)}
        PIPELINE.mock(case).write(photometry["file"])
        return whole_fit("catalogue", case.updated({"simulate": None, "photometry": photometry}))


def with_real_data(benchmark, *arguments):
    """The rows of a benchmark that reads the shared folder, or none if that is missing."""
    try:
        shared()
    except SystemExit as missing:
        print(f"A row is left as it was. {missing}", file=sys.stderr)
        return {}
    return benchmark(*arguments)


def first_drawing():
    config = on_defaults("Hercules")
    return {
        "first-drawing": alone(timed(lambda: Pipeline(disk_cache=False).smooth_fit(config, search=False))[0])
    }


def real_fit(name):
    return whole_fit(name, real_case(name))


def first_fit():
    config = real_case("crater").updated({"uncertainty": {}})
    with (
        tempfile.TemporaryDirectory() as empty,
        patch.dict(os.environ, SFH_CACHE=empty, NUMBA_CACHE_DIR=empty),
    ):
        first, later = (command(config, "fit", "--no-cache")[0] for _ in range(2))
    return {"first-fit": alone(first, f"{first / later:.1f} times the next, of {seconds(later)}")}


def warm(config):
    """Compile the kernels, and parse the isochrones."""
    few = {"isochrones.log_age": [9.8, 9.9, 10.0], "uncertainty.draws": 50}
    Pipeline(disk_cache=False).run(config.updated(few))


def pool_over_one(name, config):
    """A run as `sfh init` writes it, beside the same with one library, and the distance and Av held."""
    held = {"isochrones.library": ["parsec"], "population.distance_error": 0, "population.av_error": 0}
    warm(config)
    (plain, *_), (took, gigabytes, _) = (
        command(one, "fit", "--no-cache") for one in (config.updated(held), config)
    )
    return {name: alone(took, f"{took / plain:.1f} times {seconds(plain)}; {gigabytes:.2f} GB")}


def demo_on_defaults(case):
    with tempfile.TemporaryDirectory() as folder:
        PIPELINE.mock(case).write(stars := Path(folder, "stars.ecsv"))
        given = {name: getattr(case.population, name) for name in ("distance_modulus", "av")}
        config = RunConfig.from_toml(
            starter_run_file(stars, None, folder, list(case.filters), **given), folder
        )
        return pool_over_one("init-demo", config.updated({"noise": case.noise.to_dict()}))


def sparse_on_defaults(name, title):
    warm(config := on_defaults(title))
    warm(yardstick := real_case("crater").updated({"uncertainty": {}}))
    runs, beside = [], []
    for seed in range(ROUNDS):
        runs.append(with_seed(config, seed))
        beside.append(with_seed(yardstick, seed)[0])
    times, _, summaries = zip(*runs, strict=True)
    plain = np.median(beside)
    samplers = [one["sampler"] for one in summaries]
    rhat, diverged = np.max(
        [[one["max_rhat"], one["divergences"] / one["transitions"]] for one in samplers], axis=0
    )
    note = (
        f"{np.median(times) / plain:.1f} times {seconds(plain)}; {min(times):.1f} to {max(times):.1f} s; "
        f"at worst R-hat {rhat:.5f}, and {diverged:.2%} divergent"
    )
    return {name: alone(np.median(times), note)}


def systematics(case):
    spreads = {
        "draws": 4 if case is SMALL else 100,
        "distance_modulus": {"sigma": 0.09},
        "av": {"min": 0.0, "max": 0.1},
        "binary_fraction": {"min": 0.0, "max": 0.7},
    }
    took, gigabytes, _ = command(case.updated({"systematics": spreads}), "systematics")
    return {"systematics": alone(took, f"{gigabytes:.2f} GB in the largest process")}


def cancel(case):
    """The longest time between two looks at whether to stop, over whole runs of the kinds that take long."""
    looks, longest = [], []
    kinds = [{}, {"population.fit": ["distance_modulus", "av"]}, {"metallicity.model": "single"}]
    kinds.append({"isochrones.library": ["parsec", "mist", "basti"], "population.distance_error": 0.1})
    for changes in [
        *kinds,
        {"metallicity.model": "free", "isochrones.mh.step": 0.28, "uncertainty.draws": 50},
    ]:
        config = case.updated({"uncertainty": {}} | changes)
        Pipeline(disk_cache=False).run(SMALL.updated({"uncertainty": {}} | changes))  # compiles
        looks[:] = [time.perf_counter()]
        with patch.object(Monitor, "check", lambda _: looks.append(time.perf_counter())):
            Pipeline(disk_cache=False).run(config)
        longest.append(np.diff(sorted([*looks, time.perf_counter()])).max())
    return {"cancel": alone(max(longest))}


def browser(case):
    return {
        name: alone(
            np.median(tries),
            f"{len(tries)} tries, from {min(tries):.2f} to {max(tries):.2f} s" * (len(tries) > 1),
        )
        for name, tries in browser_timing.measure().items()
    }


def growth(case):
    def measure(changes):
        config, pipeline = case.updated(changes), Pipeline(disk_cache=False)
        pipeline.observed(config)
        built = timed(lambda: pipeline.templates(config), 1)[0]
        problem = pipeline.model(config).problem()
        sizes = (problem.counts.sum(), len(problem.ages) * problem.mh_nodes.size, problem.counts.size)
        return [*sizes, (problem.counts > 0).sum()], built, timed(lambda: fit(problem))[0]

    def finer(table, times):
        spec = case.to_dict()[table.split(".")[0]][table.split(".")[1]]
        values, bins = grid_values(spec), table.startswith("hess")
        return {table: np.linspace(*values[[0, -1]], round(times * (values.size - bins)) + bins).tolist()}

    TemplateBuilder(*ingredients(SMALL)[1:]).build(PIPELINE.stars(SMALL))  # compiles
    rows = {"case": measure({}), "stars": measure({"simulate.mass": 10 * case.simulate.mass})}
    with patch.dict(os.environ, SFH_THREADS="1"), threadpool_limits(1):
        rows["core"] = measure({})
    rows["nodes"] = measure(finer("isochrones.mh", 10))
    rows["bins"] = measure(finer("hess.color_bins", 3.16) | finer("hess.magnitude_bins", 3.16))
    return {
        name: [
            *(f"{size:,.0f}" for size in sizes),
            seconds(built),
            seconds(fitted),
            f"{fitted / rows['case'][2]:.1f}",
        ]
        for name, (sizes, built, fitted) in rows.items()
    }


BENCHMARKS = {
    "templates": templates,
    "young-edge": young_edge,
    "search": search,
    "hierarchical": hierarchical,
    "free-small": lambda case: free("free-small", case.updated({"isochrones.mh": [-1.8, -1.2, -0.6]})),
    "free": lambda case: free("free", case),
    "default": lambda case: whole_fit("default", case),
    "catalogue": catalogue,
    "crater": lambda case: with_real_data(real_fit, "crater"),
    "horologium1": lambda case: with_real_data(real_fit, "horologium1"),
    "first-fit": lambda case: with_real_data(first_fit),
    "init-demo": demo_on_defaults,
    "init-andromeda21": lambda case: with_real_data(
        lambda: pool_over_one("init-andromeda21", on_defaults("Andromeda XXI"))
    ),
    "init-hercules": lambda case: with_real_data(sparse_on_defaults, "init-hercules", "Hercules"),
    "init-horologium1": lambda case: with_real_data(sparse_on_defaults, "init-horologium1", "Horologium I"),
    "init-crater": lambda case: with_real_data(sparse_on_defaults, "init-crater", "Crater"),
    "first-drawing": lambda case: with_real_data(first_drawing),
    "systematics": systematics,
    "cancel": cancel,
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
    parser.add_argument(
        "--small", action="store_true", help="try the rows on a cut-down demo, and only print them"
    )
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"unknown names: {', '.join(sorted(unknown))}")
    for benchmark in options.names or BENCHMARKS:
        rows = BENCHMARKS[benchmark](SMALL if options.small else CASE)
        page = re.sub(
            r"^Hardware: .*$", f"Hardware: {hardware()}.", PAGE.read_text(encoding="utf-8"), flags=re.M
        )
        for name, cells in rows.items():
            page = filled(page, name, cells)
        if not (options.print or options.small):
            PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
