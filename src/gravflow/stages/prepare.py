"""From a day's files to its forces in one job, which writes the same files as the three rules that it stands for."""

from pathlib import Path

from gravflow.dayfiles.instrument import CleanDay, DownsampledDay
from gravflow.stages.ancillary import ancillary
from gravflow.stages.clean import clean
from gravflow.stages.downsample import downsample
from gravflow.stages.settings import PrepareSettings


def prepare(settings: PrepareSettings, cleaned: list[Path], downsampled: list[Path], with_forces: list[Path]) -> None:
    """Write a file for each source, and one for each satellite. Each step reads what the one before has stored."""
    files = dict(zip(settings.clean, downsampled, strict=True))
    for source, path in zip(settings.clean, cleaned, strict=True):
        clean(settings.clean[source]).save(path)
        downsample(settings.downsample[source], CleanDay.load(path)).save(files[source])
    for satellite, path in zip(settings.forces, with_forces, strict=True):
        instruments = {kind: DownsampledDay.load(files[name]) for kind, name in settings.sources[satellite].items()}
        gradients = instruments.pop("gradients", None)
        ancillary(settings.forces[satellite], instruments, gradients).save(path)
