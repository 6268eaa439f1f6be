"""From a flagged day to its good epochs, downsampled, with the short gaps filled."""

from gravflow.dayfiles.instrument import CleanDay, DownsampledDay
from gravflow.preprocess import downsampling
from gravflow.preprocess.cleaning import usable
from gravflow.preprocess.filling import fill_gaps
from gravflow.series import Flag
from gravflow.stages.settings import DownsampleSettings

# The degree of the polynomial reference under a gap's Fourier series.
_REFERENCE_DEGREE = {"orbit": 14, "attitude": 8, "accelerometer": 2}


def downsample(settings: DownsampleSettings, day: CleanDay) -> DownsampledDay:
    """Return the day's good epochs, downsampled. This uses the clean day up, since one at 100 Hz is large."""
    rejected = day.series.time[day.series.has(Flag.REJECTED) & ~day.series.has(Flag.DUPLICATE)]
    day.series = usable(day.series)
    longest = settings.longest_gap
    if day.kind in _REFERENCE_DEGREE:  # range rates and gradients stay as they were measured
        if settings.gap_epochs and len(day.series) > 1:
            longest = min(longest, settings.gap_epochs * day.series.step)
        points = downsampling.downsample(day.kind, day.series, settings.step)
        day.series = fill_gaps(points, longest, _REFERENCE_DEGREE[day.kind])
    day.quality.kept = int(day.series.measured.sum())
    day.quality.filled = int(day.series.has(Flag.FILLED).sum())
    day.quality.kept_step = day.series.step if len(day.series) > 1 else None
    return DownsampledDay(**dict(day), rejected=rejected)
