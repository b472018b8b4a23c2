"""What a user would write in place of `butterdesign apply`: polars_peer.py IN.csv OUT.csv"""

import sys

import polars as pl
from scipy import signal

table = pl.read_csv(sys.argv[1])
sos = signal.butter(4, 50, fs=1000, output="sos")
signals = table.columns[1:]
table = table.with_columns(pl.Series(n, signal.sosfilt(sos, table[n].to_numpy())) for n in signals)
table.write_csv(sys.argv[2])
