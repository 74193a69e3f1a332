"""Run in gmprocess's own environment: prints its seconds for each station named, after the first.

It has its default steps and measures. It stores nothing, and its tectonic regions are off, since
they need a download.
"""

import json
import logging
import sys
import time
from pathlib import Path

from gmprocess.core.scalar_event import ScalarEvent
from gmprocess.core.streamcollection import StreamCollection
from gmprocess.io.read import read_data
from gmprocess.metrics.waveform_metric_collection import WaveformMetricCollection
from gmprocess.utils.config import get_config
from gmprocess.waveform_processing.processing import process_streams

logging.disable(logging.CRITICAL)
folder, config = Path(sys.argv[1]), get_config()
config["strec"]["enabled"] = False
event = ScalarEvent.from_params("ci38457511", "2019-07-06T03:19:53.04", 35.7695, -117.5993, 8, 7.1)
times_s = []
for station in sys.argv[2:]:
    start = time.perf_counter()
    paths = sorted(folder.glob(f"{station}..*.mseed"))
    streams = [stream for path in paths for stream in read_data(str(path), config=config)]
    processed = process_streams(StreamCollection(streams, config=config), event, config)
    assert all(stream.passed for stream in processed), station
    assert WaveformMetricCollection.from_streams(processed, event, config).waveform_metrics
    times_s.append(time.perf_counter() - start)
print(
    json.dumps(
        {"times_s": times_s[1:], "periods_s": config["metrics"]["type_parameters"]["sa"]["periods"]}
    )
)
