"""A finished fit, and its file."""

import copy
import html
import io
import json
import math
import re
from collections import UserDict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sfh_lib.errors import InputError
from sfh_lib.notices import Notice, ranked
from sfh_lib.runtime import atomic_path
from sfh_lib.settings.run import RunConfig

RESULT_FORMAT_VERSION = 2
_FORMAT_NAME = "resolved-sfh result"


class _Groups(UserDict[str, Any]):
    """Datasets, of which some may still have to be made."""

    def __getitem__(self, name: str) -> xr.Dataset:
        if callable(group := self.data[name]):
            group = self.data[name] = group()
        return group

    def __reduce__(self) -> tuple[Any, ...]:
        return _Groups, (dict(self),)


class Result:
    """A fit: its settings, headline numbers and labelled arrays. It needs none of its input files.

    Parameters
    ----------
    config
        The settings of the run, kept as the attribute `config`.
    summary
        What `summary.json` holds, kept as the attribute `summary`.
    groups
        The datasets that the properties give, by name. A function in place of one is called when it is first needed.
    """

    def __init__(
        self,
        config: RunConfig,
        summary: dict[str, Any],
        groups: Mapping[str, xr.Dataset | Callable[[], xr.Dataset]],
    ) -> None:
        self.config = config
        self.summary = summary
        self._groups = _Groups(groups)
        self._packed: bytes | None = None

    @property
    def warnings(self) -> list[str]:
        """The sentences of `notices`."""
        return self.summary["warnings"]

    @property
    def notices(self) -> list[Notice]:
        """What to know before trusting the numbers, the worst first."""
        return ranked(self.summary.get("notices", self.warnings))

    @property
    def sfh(self) -> xr.Dataset:
        """On log_age: `sfr` (solar masses a year), `cum_sfh`, `mh` (dex) and `mass` (solar masses).

        Each has its random 16% and 84% points as `_lo` and `_hi`, and, if they were measured, its total ones as
        `_total_lo` and `_total_hi`. `upper_limit` marks bins with no detected star, and `unconstrained` unseen ones.
        """
        return self._groups["sfh"]

    @property
    def population(self) -> xr.Dataset:
        """`mass` formed on (log_age, mh), and the metallicity distribution `mdf`: the share of it at each node."""
        return self._groups["population"]

    @property
    def diagrams(self) -> list[xr.Dataset]:
        """For each diagram: `observed`, `model`, `background`, `residual`, `significance` and `used`."""
        return [self._groups[f"diagram_{index}"] for index in range(len(self.config.all_diagrams))]

    @property
    def posterior(self) -> xr.Dataset | None:
        """Draws on (chain, draw)."""
        return self._groups.get("posterior")

    @property
    def sample_stats(self) -> xr.Dataset | None:
        """The sampler's record of each draw."""
        return self._groups.get("sample_stats")

    @property
    def truth(self) -> xr.Dataset | None:
        """The true history of a synthetic galaxy."""
        return self._groups.get("truth")

    @property
    def likelihood_map(self) -> xr.Dataset | None:
        """`deviance` over the searched values (priors included), and `marginal_NAME` for each."""
        return self._groups.get("likelihood_map")

    @property
    def systematics(self) -> xr.Dataset | None:
        """The systematic and total bands of `sfh`."""
        return self._groups.get("systematics")

    @property
    def error_budget(self) -> xr.Dataset | None:
        """How far each source of error reaches from each curve of `sfh`, on (source, side, log_age)."""
        return self._groups.get("error_budget")

    @property
    def headline(self) -> list[str]:
        """The names of the headline numbers in `summary`: the mass, each tau, and the metallicities."""
        return [
            name for name in self.summary if re.fullmatch(r"mass_formed|tau.*_gyr|mean_mh|giants_mh", name)
        ]

    @property
    def groups(self) -> dict[str, xr.Dataset]:
        """All the datasets, by their names in `result.nc`."""
        return dict(self._groups)

    def library(self, name: str) -> "Result":
        """The whole fit with one of the libraries of `summary["by_library"]`."""
        if name not in (known := self.summary.get("by_library", ())):
            raise InputError(f"This fit has no library '{name}'. It pools {', '.join(known) or 'none'}.")
        own = {key.partition(".")[2]: self._groups[key] for key in self._groups if key.startswith(f"{name}.")}
        return Result(self.config.with_library(name), json.loads(self._groups[name].attrs["summary"]), own)

    def components(self, diagram: int = 0) -> xr.Dataset:
        """The model's stars on (magnitude, color) from each component, by name, in the diagram of that index.

        The first is `galaxy`. The others add up to the diagram's `background`.
        """
        fitted = self.diagrams[diagram]
        found = (fitted["model"] - fitted["background"]).clip(0).to_dataset(name="galaxy")
        if (others := self._groups.get(f"components_{diagram}")) is not None:
            return found.assign(others.data_vars)
        return found.assign(background=fitted["background"]) if fitted["background"].any() else found

    def model_by_age(self, diagram: int = 0) -> xr.DataArray:
        """The model's stars on (log_age, magnitude, color) in the diagram of that index, without the background."""
        return self._groups[f"sources_{diagram}"]["by_age"]

    def supply(self, region: ArrayLike, diagram: int = 0) -> xr.DataArray:
        """The model's stars on (log_age, mh) within the bins where `region`, (magnitude, color), is true."""
        sources, mass = self._groups[f"sources_{diagram}"], self.population["mass"]
        inside = np.asarray(region, dtype=bool).reshape(-1)[sources["bin"].values]
        stars = np.bincount(sources["template"].values[inside], sources["stars"].values[inside], mass.size)
        return xr.DataArray(stars.reshape(mass.shape).astype(float), mass.coords, mass.dims, name="stars")

    def revised(self, summary: dict[str, Any], groups: dict[str, xr.Dataset]) -> Self:
        """A copy with these entries of the summary, and these datasets by name, added or replaced."""
        return type(self)(self.config, self.summary | summary, self._groups | groups)

    def with_systematics(self, bands: xr.Dataset, summary_entry: dict[str, Any]) -> Self:
        """A copy with `bands` as its `systematics`, and `summary_entry` as `summary["systematics"]`."""
        return self.revised({"systematics": summary_entry}, {"systematics": bands})

    def to_arviz(self) -> Any:
        """The draws as ArviZ holds them: a `DataTree` from its version 1 on, and `InferenceData` before."""
        import arviz

        if self.posterior is None:
            raise InputError('This fit has no draws. Run it with an uncertainty.method other than "none".')
        groups: dict[str, Any] = {"posterior": self.posterior, "sample_stats": self.sample_stats}
        groups = {name: group for name, group in groups.items() if group is not None}
        return (
            arviz.InferenceData(**groups)
            if arviz.__version__.startswith("0.")
            else xr.DataTree.from_dict(groups)
        )

    def save(self, path: str | Path) -> None:
        """Write a netCDF file. An earlier file at `path` is replaced only once the new one is whole."""
        import h5netcdf

        attrs = {
            "format": _FORMAT_NAME,
            "format_version": RESULT_FORMAT_VERSION,
            "settings": self.config.to_toml(Path(path).parent),
            "summary": json.dumps(self.summary),
        }
        # Built in memory: HDF5 does not fail cleanly when the disk fills under it.
        content = io.BytesIO(self._packed or _netcdf(self.groups))
        with h5netcdf.File(content, "r+") as file:
            file.attrs.update(attrs)
        with atomic_path(Path(path)) as scratch:
            scratch.write_bytes(content.getbuffer())

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Open a file that `save` wrote."""
        if not Path(path).is_file():
            raise InputError(f"{path}: there is no such file. Check the path.")
        foreign = f"{path} is damaged, or is not a result.nc written by `sfh fit`"
        try:
            with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as tree:
                attrs = tree.attrs
                groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
        except (OSError, ValueError, KeyError, RuntimeError) as error:
            raise InputError(f"{foreign} ({error}). Copy it again, or repeat the fit.") from error
        if attrs.get("format") != _FORMAT_NAME:
            raise InputError(f"{foreign}. Give the result.nc from a fit's output folder.")
        if attrs["format_version"] > RESULT_FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {attrs['format_version']}, and this release reads up to "
                f"{RESULT_FORMAT_VERSION}. Upgrade resolved-sfh."
            )
        return cls(
            RunConfig.from_toml(attrs["settings"], Path(path).parent), json.loads(attrs["summary"]), groups
        )

    def _lines(self) -> list[str]:
        summary = self.summary
        flags = {"synthetic": "synthetic", "approximate_filters": "approximate filters"}
        labels = "".join(f" [{label}]" for key, label in flags.items() if summary[key])
        lines = [
            f"{summary['name'] or 'Fit'}{labels}: {summary['n_stars']:,} stars, deviance {summary['deviance']:.1f}"
        ]
        if "no_oldest_turn_off" in (notice.code for notice in self.notices):
            lines[0] += "; the oldest turn-off is not reached"
        for key, value in ({key: summary[key] for key in self.headline} | summary["parameters"]).items():
            if side := summary.get("at_limit", {}).get(key):
                lines.append(f"  {key} is at its {side} limit, near {value:.3g}: not a measurement")
                continue
            spans = {
                "total": summary.get("total_intervals", {}).get(key),
                "random": summary["intervals"].get(key),
            }
            known = "; ".join(
                "{} {:.5g} to {:.5g}".format(kind, *span) for kind, span in spans.items() if span
            )
            lines.append(f"  {key} = {value:.5g}" + (f" (68%: {known})" if known else ""))
        for name, own in summary.get("by_library", {}).items():
            numbers = ", ".join(
                f"{key} = {own[key]:.4g}" for key in ("tau50_gyr", "tau90_gyr", "mean_mh", "deviance")
            )
            lines.append(f"  With {name}{' (left out)' * (not own['pooled'])}: {numbers}")
        return lines + [f"  {notice.severity.capitalize()}: {notice}" for notice in self.notices]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        title, *rest = (html.escape(line.strip()) for line in self._lines())
        return f"<strong>{title}</strong><ul>{''.join(f'<li>{line}</li>' for line in rest)}</ul>"


def packed(result: Result) -> Result:
    """A copy that is quick to save more than once. Its datasets must not change from here on."""
    other = copy.copy(result)
    other._packed = _netcdf(result.groups)
    return other


def _netcdf(groups: dict[str, xr.Dataset]) -> bytes:
    deflated = {"zlib": True, "complevel": 1, "shuffle": True}
    encoding = {
        f"/{name}": {key: deflated for key, variable in group.data_vars.items() if variable.size > 2000}
        for name, group in groups.items()
    }
    return bytes(xr.DataTree.from_dict(groups).to_netcdf(engine="h5netcdf", encoding=encoding))


def library_groups(name: str, result: Result) -> dict[str, xr.Dataset]:
    """The groups in which a pool keeps the fit with one of its libraries, for `Result.library`."""
    about = {"summary": json.dumps(result.summary)}
    return {name: xr.Dataset(attrs=about)} | {f"{name}.{key}": group for key, group in result.groups.items()}


def plain(value: Any) -> Any:
    """What strict JSON can hold: no numpy types, and null for NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
