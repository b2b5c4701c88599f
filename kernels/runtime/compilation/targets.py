"""The CPU that numba compiles for, and the tiers of CPUs whose machine code a wheel carries."""

import platform
from functools import cache
from typing import NamedTuple

import numba
from llvmlite import binding
from numba.core.codegen import get_host_cpu_features


class Target(NamedTuple):
    """A CPU in LLVM's terms, as NUMBA_CPU_NAME and NUMBA_CPU_FEATURES give it."""

    cpu: str
    features: str


def _tier(cpu: str, features: str) -> Target:
    return Target(cpu, ",".join(f"+{feature}" for feature in features.split()))


# The levels of the x86-64 psABI, best first. Each list is all that its name lets LLVM use beyond
# the baseline, so a CPU that has the list can run the code.
_V3 = "avx avx2 bmi bmi2 crc32 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave"
TIERS = (
    _tier("x86-64-v4", f"{_V3} avx512bw avx512cd avx512dq avx512f avx512vl"),
    _tier("x86-64-v3", _V3),
)


@cache
def own_target() -> Target:
    """What numba compiles for in this process: the host, unless the user has said otherwise."""
    cpu = numba.config.CPU_NAME
    features = numba.config.CPU_FEATURES
    return Target(
        binding.get_host_cpu_name() if cpu is None else cpu,
        get_host_cpu_features() if features is None else features,
    )


@cache
def runnable_tier() -> Target | None:
    return best_tier(own_target(), get_host_cpu_features())


def best_tier(target: Target, host_features: str) -> Target | None:
    """The best tier that the host can run, and that the user's choice of a target allows.

    Python code sizes its workspaces by the target's registers, so the tier must have the same.
    """
    available = _enabled(target.features) & _enabled(host_features)
    for tier in TIERS:
        if _enabled(tier.features) <= available and registers(tier) == registers(target):
            return tier
    return None


def registers(target: Target) -> tuple[int, int]:
    """The doubles in a vector register, and the number of such registers."""
    enabled = _enabled(target.features)
    if "avx512f" in enabled:
        return 8, 32
    if "avx" in enabled:
        return 4, 16
    # Every 64-bit Arm CPU has NEON, though LLVM lists no features on some systems.
    return 2, 32 if platform.machine().lower() in ("aarch64", "arm64") else 16


def _enabled(features: str) -> set[str]:
    return {feature[1:] for feature in features.split(",") if feature.startswith("+")}
