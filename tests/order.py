"""The order in which whole files go to the workers, so that they share the work and finish together."""

import functools
from pathlib import Path

ROOT = Path(__file__).parent
# One worker compiles the generators' kernels while the other tests samplers, which need none. From then on
# both find them in the cache. The other long files follow, so that only short ones are left at the end.
FIRST = [
    "api/test_certify.py",
    "api/test_check_sampler.py",
    "api/test_compare_samplers.py",
    "field/test_estimators.py",
    "engine/cluster/test_cluster.py",
    "field/test_streams.py",
    "subjects/test_methods_contract.py",
    "reports/test_saved.py",
    "manual",
    "field",
    "subjects/samplers",
    "test_plugin.py",
    "test_pytest_plugin.py",
]


@functools.cache
def place(path):
    return next((at for at, name in enumerate(FIRST) if path.is_relative_to(ROOT / name)), len(FIRST))
