"""What the second process of a first fit compiles must be what a fit needs."""

import subprocess
import sys

CHECK = """
from sfh_lib.inference._kernels import density, score, trajectories
from sfh_lib.inference.optimise import fit
from sfh_lib.inference.sampling import compression, precompile
from sfh_lib.inference.sampling.sample import sample
from tests.inference.problems import invented

precompile.compile_sampler()
kernels = [(vars(density) | vars(score) | vars(trajectories))[name] for name in precompile.KERNELS]
print([len(one.signatures) for one in kernels])
compression._WORTHWHILE, problem = 0, invented(n_mh=40)
sample(problem, fit(problem), "nuts", "smooth", draws=10, chains=2)
print([len(one.signatures) for one in kernels])
"""


def test_a_fit_compiles_no_other_form_of_the_samplers_kernels(pytestconfig):
    done = subprocess.run(
        [sys.executable, "-c", CHECK], cwd=pytestconfig.rootpath, capture_output=True, text=True
    )
    assert done.stdout.splitlines() == ["[1, 1, 1, 1]"] * 2, done.stderr
