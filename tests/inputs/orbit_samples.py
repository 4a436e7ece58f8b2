"""The invented satellites as TLEs that were wrapped, pasted or posted."""

import json
import re

from inputs.samples import SATELLITES, as_tle, tle_lines

SETS = [tle_lines(s) for s in SATELLITES]
TLE = as_tle(SATELLITES)
AMSAT = """SB KEPS @ AMSAT  $ORB26060.N
2Line Orbital Elements 26060.AMSAT

DECODE 2-LINE ELSETS WITH THE FOLLOWING KEY:
1 AAAAAU 00  0  0 BBBBB.BBBBBBBB  .CCCCCCCC  00000-0  00000-0 0  DDDZ
2 AAAAA EEE.EEEE FFF.FFFF GGGGGGG HHH.HHHH III.IIII JJ.JJJJJJJJKKKKKZ

TO ALL RADIO AMATEURS BT

"""
WRAPPED = {
    "satnogs": json.dumps([{"tle0": f"0 {n}", "tle1": a, "tle2": b} for n, a, b in SETS]),
    "n2yo": "\n".join(
        json.dumps({"info": {"satname": n}, "tle": f"{a}\r\n{b}"}) for n, a, b in SETS
    ),
    "space-track": json.dumps(
        [{"OBJECT_NAME": n, "EPOCH": "2026", "TLE_LINE2": b, "TLE_LINE1": a} for n, a, b in SETS]
    ),
    "nested": json.dumps(
        {"member": [{"name": n, "tle": {"line1": a, "line2": b}} for n, a, b in SETS]}
    ),
    "by-name": json.dumps({n: [a, b] for n, a, b in SETS}),
    "lists": json.dumps(SETS),
    "no-break": json.dumps([{"tle0": f"0\xa0{n}", "tle1": a, "tle2": b} for n, a, b in SETS]),
    "one-string": json.dumps({"data": TLE}),
    "csv": "OBJECT_NAME,NORAD_CAT_ID,EPOCH,TLE_LINE1,TLE_LINE2\n"
    + "".join(f'{n},1,2026,"{a}","{b}"\n' for n, a, b in SETS),
    "one-cell": "name;tle\n" + "".join(f'{n};"{a}\n{b}"\n' for n, a, b in SETS),
    "no-header": "".join("\t".join(lines) + "\n" for lines in SETS),
    "collapsed": re.sub(" +", " ", TLE),
    "tabs": "".join(
        "\n".join([n, *(re.sub(" +", "\t", x) for x in rest), ""]) for n, *rest in SETS
    ),
    "preamble": AMSAT + TLE,
    "spaced-names": "".join(f"{n}\n\n{a}\n{b}\n" for n, a, b in SETS),
}
