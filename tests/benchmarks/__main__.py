import argparse
import hashlib
import importlib
from pathlib import Path

from . import audit, broadcast, catalog, station, station_day

BENCHMARKS = {
    "accuracy": "recall and false hits under each distortion, beside audfprint",
    "speed": "search and indexing speed, beside brute force, TAS and audfprint",
    "paper": "the paper's experiments and its five figures",
    "scale": "each search against the hours, a new process, a 24 h file, and live monitoring",
    "discovery": "repeats found with no clip: accuracy, time and memory",
    "station": "discovery on two stations with breaks, crossfades and songs in rotation",
    "audit": "those stations' adverts, booked in three ways, and the time of 100,000 bookings",
    "catalog": "a catalogue of those stations week by week, kills, and the time of an update",
}

parser = argparse.ArgumentParser(
    "python -m tests.benchmarks",
    epilog="\n".join(f"{name:10}{purpose}" for name, purpose in BENCHMARKS.items()),
    formatter_class=argparse.RawDescriptionHelpFormatter,
)
parser.add_argument("benchmark", choices=BENCHMARKS)
parser.add_argument("--music", type=Path, help="a folder of 40 or more of your own tracks, in place of Debian's")
parser.add_argument("--spots", choices=("scored", "tuning"), default="scored", help="choose settings on tuning alone")
parser.add_argument("--seed", type=int, default=2030, help="another seed draws other spots and another broadcast")
parser.add_argument("--no-peer", action="store_true", help="leave out audfprint, which takes most of the time")
parser.add_argument("--vast", action="store_true", help="in scale, also 20,000 hours, which take 23 GB of disk")
parser.add_argument("--part", help="in speed, scale, catalog or audit, only this part; the manual names them")
parser.add_argument("--figures", type=Path, default=Path("docs/figures"), help="where the figures go")

if __name__ == "__main__":
    arguments = parser.parse_args()
    music = arguments.music and arguments.music.resolve()
    name = f"own-{hashlib.sha256(bytes(music)).hexdigest()[:12]}" if music else "debian"
    on_stations = {"station": station_day, "audit": audit, "catalog": catalog}
    if arguments.benchmark in on_stations:
        on_stations[arguments.benchmark].main(station.build(arguments.seed, music, name), arguments)
    else:
        built = broadcast.build(name, music, arguments.seed)
        importlib.import_module(f"{__package__}.{arguments.benchmark}").main(built, arguments)
