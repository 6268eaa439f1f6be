"""Small files of our own in each format."""

import struct

import numpy as np
from support import circular_orbit

T = np.arange(0, 1200, 30.0)
STATE = circular_orbit(T)
START = np.datetime64("2019-11-01", "ns")
SINCE_2000 = 625838400  # 2019-11-01 00:00


def sp3(system="GPS", satellites=("L47",), velocities=True, count=None, state=STATE, t=T, end="EOF\n"):
    lines = [f"#d{'V' if velocities else 'P'}2019 11  1  0  0  0.00000000 {count or len(t):7d} ORBIT IGS14 FIT TEST"]
    lines += [
        "## 2077 432000.00000000    30.00000000 58788 0.0000000000000",
        f"+  {len(satellites):3d}   {''.join(satellites)}",
    ]
    lines += [f"%c L  cc {system} ccc cccc", "%c cc cc ccc ccc cccc", "/* made for a test"]
    for second, row in zip(t, state, strict=True):
        lines.append(f"*  2019 11  1 {int(second // 3600):2d} {int(second // 60 % 60):2d} {second % 60:11.8f}")
        for number, name in enumerate(satellites):
            lines.append(f"P{name}" + "".join(f"{x / 1000 + number:14.7f}" for x in row[:3]) + " 999999.999999")
            lines += [f"V{name}" + "".join(f"{v * 10:14.7f}" for v in row[3:]) + " 999999.999999"] * velocities
    return "\n".join(lines) + "\n" + end


def table(
    header="time_gps,x,y,z,vx,vy,vz", stamp=lambda time: str(time)[:19], values=STATE, delimiter=",", start=START
):
    times = start + T.astype("timedelta64[s]")
    rows = [
        delimiter.join([stamp(time), *(f"{value:.9f}" for value in row)])
        for time, row in zip(times, values, strict=True)
    ]
    return "\n".join([header.replace(",", delimiter), *rows]) + "\n"


def icgem(records="", header="tide_system zero_tide\n", errors=" 1.0D-11 2.0D-11"):
    rows = "".join(
        f"gfc {n} {m} {n}.{m}D-07 {m}.0D-08{errors}\n" for n in (2, 3) for m in range(n + 1) if (n, m) != (2, 0)
    )
    first = records or f"gfc 2 0 -0.484169D-03 0.0{errors}\n"
    top = "A model by Förste, whose radius is given below.\nproduct_type gravity_field\nmodelname tiny\n"
    return f"{top}earth_gravity_constant 0.3986004415D+15\nradius 6378136.3\nmax_degree 3\n{header}end_of_head ===\n{first}{rows}"


def gsm(yaml=True):
    rows = "".join(
        f"GRCOF2 {n} {m} {n}.{m}E-07 {m}.0E-08 1E-12 1E-12 20190901.0000 20191001.0000 yynn\n"
        for n in (2, 3)
        for m in range(n + 1)
    )
    if not yaml:
        return (
            "FIRST  GSM-2 SHM TEST\nEARTH 0.3986004415E+15 0.6378136460E+07\nSHM     3    3 1.00 fully normalized exclusive permanent tide\n"
            + rows
        )
    constants = "    earth_gravity_param   :\n      value : 3.9860044150E+14\n    mean_equator_radius :\n      value : 6.3781363000E+06\n"
    return f"header:\n  dimensions:\n    degree :  3\n  attributes:\n    permanent_tide_flag : inclusive\n{constants}# End of YAML header\n{rows}"


def nga():
    return "".join(f"  {n}  {m}  0.{n}{m}E-06  0.{m}0E-07  0.1E-10  0.1E-10\n" for n in (2, 3) for m in range(n + 1))


LAYOUTS = {
    "GNV": ">icc12dB",
    "ACC": ">ic9dB",
    "SCA": ">icb5dB",
    "KBR": ">i10d4HB",
    "THR": ">iicc42IB",
    "MAS": ">iiccBBdd",
}


def level_1b_rows(product):
    rows = []
    for number, (t, state) in enumerate(zip(T, STATE, strict=True)):
        fields = {
            "GNV": [b"C", b"E", *state[:3], 0.1, 0.1, 0.1, *state[3:], 0.0, 0.0, 0.0, 0],
            "ACC": [b"C", 1e-7, 2e-7, 3e-7, *[0.0] * 6, 0],
            "SCA": [b"C", 1, *((-1) ** number * np.array([0.8, 0, 0, 0.6])), 1e-5, 0],
            "KBR": [2e5, 0.5, 0.0, 0.0, 0.0, 1e-6, 0.0, 0.0, 2e-8, 0.0, 700, 700, 700, 700, 0b1000000 * (number == 3)],
            "THR": [250000, b"G", b"C", *[7] * 14, *[30] * 12, 0, 90000 * (number == 5), *[9] * 14, 0],
            "MAS": [250000, b"G", b"C", 0, 0b11, 590.5, 0.1],
        }
        rows.append([SINCE_2000 + int(t), *fields[product]])
    return rows


def level_1b(product, form):
    """`form` is binary, ascii or yaml."""
    rows = level_1b_rows(product)
    if form == "yaml":
        head = f"header:\n  dimensions:\n    num_records: {len(rows)}\n  global_attributes:\n    title: GRACE-FO {product}1B Data\n# End of YAML header\n"
    else:
        keys = {
            "PRODUCER AGENCY": "TEST",
            f"FILE TYPE ip{product}1BF": 5,
            "FILE FORMAT 0=BINARY 1=ASCII": int(form == "ascii"),
            "NUMBER OF DATA RECORDS": len(rows),
        }
        head = "".join(f"{key:<30}: {value:<48}\n" for key, value in keys.items()) + f"{'END OF HEADER':<80}\n"
    if form == "binary":
        return head.encode() + b"".join(struct.pack(LAYOUTS[product], *row) for row in rows)
    bits = (4, 5) if product == "MAS" else (len(rows[0]) - 1,)
    cells = [
        [f"{c:08b}" if i in bits else c.decode() if isinstance(c, bytes) else str(c) for i, c in enumerate(row)]
        for row in rows
    ]
    return (head + "".join(" ".join(row) + "\n" for row in cells)).encode()


def groops(code=-6, values=None, nanoseconds=0):
    values = np.hstack([circular_orbit(T, frame_rate=0)[:, :3], np.zeros((len(T), 6))]) if values is None else values
    stamps = [f"58788.{(int(t) * 10**9 + nanoseconds) * 10**9 // 86400:018d}" for t in T]
    rows = [
        stamp + "".join(f" {value:.18e}" for value in row) + "\n" for stamp, row in zip(stamps, values, strict=True)
    ]
    return f"groops instrument version=20200123\n# TYPE\n {code} 2\n# Time [MJD]\n# ====\n 10\n{''.join(rows[:10])}\n {len(rows) - 10}\n{''.join(rows[10:])}"


def sentinel():
    vectors = ""
    for t, state in zip(T, STATE, strict=True):
        values = "".join(
            f'<{tag} unit="{"m/s" if "V" in tag else "m"}">{v:.6f}</{tag}>'
            for tag, v in zip(["X", "Y", "Z", "VX", "VY", "VZ"], state, strict=True)
        )
        vectors += f"<OSV><TAI>TAI={np.datetime64('2019-11-01T00:00:19') + int(t)}.000000</TAI>{values}<Quality>NOMINAL</Quality></OSV>\n"
    head = "<Earth_Explorer_Header><Ref_Frame>EARTH_FIXED</Ref_Frame></Earth_Explorer_Header>"
    return f'<?xml version="1.0"?>\n<Earth_Explorer_File>{head}<List_of_OSVs>\n{vectors}</List_of_OSVs></Earth_Explorer_File>\n'


def aod1b(day, sets, hours=3):
    """`sets` gives, from the hour, the glo coefficients in the layout of pyshtools; the other sets are decoys."""
    text, number = [], 0
    for hour in range(0, 24, hours):
        cilm = sets(hour)
        n, m = np.tril_indices(cilm.shape[1])
        for kind, factor in {"atm": 3, "ocn": -2, "glo": 1, "oba": 5}.items():
            number += 1
            text.append(f"DATA SET {number:02d}: {len(n)} COEFFICIENTS FOR {day} {hour:02d}:00:00 OF TYPE {kind}\n")
            text += [
                f"{a:3d} {b:3d} {c:.8E} {s:.8E}\n" for a, b, c, s in zip(n, m, *(factor * cilm[:, n, m]), strict=True)
            ]
    head = "PRODUCER AGENCY               : TEST\nFILE TYPE ipAOD1BF            : 999\nCONSTANT GM [M^3/S^2]         : 0.39860044180000E+15\n"
    return f"{head}CONSTANT A [M]                : 0.63781366000000E+07\nNUMBER OF DATA SETS           : {number}\nEND OF HEADER\n{''.join(text)}"


def put(folder, content, name="file"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def crd(version=2, event=2, applied="0 0", start="23 50 00", seconds=(86000.5, 86390.0, 100.25)):
    """A pass over midnight, with its weather after the ranges."""
    tail = " na" * (version == 2)
    lines = [f"H1 CRD {version} 2019 11 02 01", f"H2 SITE 7840 35 01 4{tail}", "H3 lageos1 7603901 1155 8820 0 1"]
    lines += [
        f"H4 1 2019 11 01 {start} 2019 11 02 00 05 00 0 {applied} 0 1 0 2 0",
        "C0 0 532.000 std",
        "C0 0 1064.0 ir",
    ]
    lines += [
        f"11 {second} 0.0450000000{i}0 std {event} 120.0 500 30.0 na na na na 0{tail}"
        for i, second in enumerate(seconds)
    ]
    lines += [f"11 {seconds[0]} 0.044999999 ir {event} 120.0 50 30.0 na na na na 0{tail}"]
    return "\n".join(
        [*lines, f"20 {seconds[0]} 1000.0 280.0 80 0", f"20 {seconds[-1]} 1002.0 281.0 90 0", "H8", "H9", ""]
    )


def cpf():
    lines = ["H1 CPF 2 TST 2019 11 01 00 305 1 lageos1"]
    lines += ["H2 7603901 1155 8820 2019 11 01 00 00 00 2019 11 01 00 20 00 30 1 1 0 0 0 1", "H9"]
    lines += [f"10 0 58788 {t:.6f} 0 {x:.3f} {y:.3f} {z:.3f}" for t, (x, y, z) in zip(T, STATE[:, :3], strict=True)]
    return "\n".join([*lines, "99", ""])


def sinex(**blocks):
    """A block's title is its keyword, with / for the first underscore."""
    lines = ["%=SNX 2.02 TST 19:340:00000 TST 19:305:00000 19:335:00000 C 00000 2"]
    for key, rows in blocks.items():
        title = key.replace("_", "/", 1).replace("__", " ")
        lines += [f"+{title}", "* a comment", *(f" {row}" for row in rows), f"-{title}"]
    return "\n".join([*lines, "%ENDSNX", ""])


def estimate(number, kind, code, value, solution=1, unit="m", epoch="15:001:00000"):
    return f"{number:5d} {kind:<6} {code:>4} -- {solution:4d} {epoch} {unit:<4} 2 {value:21.14e} 1.0e-03"


def stations():
    """7840 lies on the equator at Greenwich, moves east, and jumps by a metre in 2019."""
    rows = []
    for solution in (1, 2):
        for axis, place, speed in zip("XYZ", (6378137.0 + solution - 1, 0, 0), (0, 0.02, 0), strict=True):
            rows += [
                estimate(1, f"STA{axis}", 7840, place, solution),
                estimate(2, f"VEL{axis}", 7840, speed, solution, "m/y"),
            ]
    spans = ["7840 -- 1 C 90:001:00000 18:365:86399 05:001:00000", "7840 -- 2 C 19:001:00000 00:000:00000 20:001:00000"]
    return sinex(SITE_ID=["7840 -- 13212S001 L Somewhere"], SOLUTION_EPOCHS=spans, SOLUTION_ESTIMATE=rows)


def eccentricities(frame="UNE"):
    return sinex(
        SITE_ECCENTRICITY=[f"7840  A    1 L 00:001:00000 00:000:00000 {frame}   3.0000-100.2500   0.5000 78403501"]
    )


def relaxations():
    terms = [("AEXP_U", 0.1), ("TEXP_U", 2.0), ("ALOG_E", 0.05), ("TLOG_E", 1.0)]
    return sinex(SOLUTION_ESTIMATE=[estimate(1, kind, 7840, value, epoch="18:305:00000") for kind, value in terms])


def handling(station=7840):
    span = "19:300:00000 00:000:00000"
    rows = [
        f"{station} L51 mm   A {span} R    12.000    1.0  counter",
        f"{station + 1} --- mm   A {span} X   unreliable",
    ]
    return sinex(SOLUTION_DATA_HANDLING=rows, MODEL_RANGE_BIAS=[f"{station + 2} --  501 L {span} E   estimate it"])


def blq(name="13212S001", wave=0):
    amplitudes = [" ".join(f"{size * (i == wave):.5f}" for i in range(11)) for size in (0.03, 0.02, 0.01)]
    return "\n".join(["$$ made for a test", f"  {name}", "$$ RADI TANG", *amplitudes, *["90.0 " * 11] * 3, ""])


def technical_note(number=14):
    tail = "9.57e-07 0.1 0.2 {0} 2019.9" if number == 14 else "{0} 2019.9"
    rows = [
        f"{a}.0 2019.8 {c:.13E} -0.5 0.3 " + tail.format(f"{b}.0")
        for a, b, c in ((58757, 58788, -4.841697e-4), (58788, 58818, -4.841698e-4))
    ]
    return "\n".join([f"TITLE: Technical Note {number}", "Product:", *rows, ""])


def centre_of_mass_table(station=7840):
    rows = ["01 01 1990 31 12 2017  532  81.0", "01 01 2018 01 01 2050  532  76.5", "01 01 2018 01 01 2050 1064  79.0"]
    return "* station, from, to, nm, mm\n" + "".join(f"{station} {row}\n" for row in rows)


def sinex_normals(statistics=True):
    """C20, S22 and a bias, in no order. The corrections are 2e-9, -1e-9 and 3."""
    names = [("SN", 2, 2, -1.4e-6), ("RBIAS", 7840, 1, 0.0), ("CN", 2, 0, -4.8416945e-4)]
    matrix = np.array([[4e20, 1e10, 1e20], [1e10, 5.0, -2e10], [1e20, -2e10, 9e20]])
    right = matrix @ [-1e-9, 3, 2e-9]
    counts = ["NUMBER OF DEGREES OF FREEDOM 100", f"WEIGHTED SQUARE SUM OF O-C {right @ [-1e-9, 3, 2e-9] + 400}"]
    return sinex(
        SOLUTION_STATISTICS=counts * statistics,
        SOLUTION_APRIORI=[estimate(i + 1, kind, n, value, m) for i, (kind, n, m, value) in enumerate(names)],
        SOLUTION_NORMAL_EQUATION_VECTOR=[
            estimate(i + 1, kind, n, right[i], m) for i, (kind, n, m, _) in enumerate(names)
        ],
        SOLUTION_NORMAL_EQUATION_MATRIX__U=[f"{i + 1} {i + 1} {' '.join(map(str, matrix[i, i:]))}" for i in range(3)],
    )


def xml(tag, content):
    if isinstance(content, dict):
        content = "".join(xml(*item) for item in content.items())
    return f"<{tag}>{content}</{tag}>"


def goce_gradients():
    records = [
        {
            "Time_Information": {"GPS_Time": f"{1256601600 + i}.250000000"},
            "Gravity_Gradients": dict(zip(("XX", "YY", "ZZ", "XY", "XZ", "YZ"), 1e-6 * np.arange(1, 7), strict=True)),
            "Flags": {"XX": 0, "YY": 3 * (i == 2), "ZZ": 1},
            "Quaternions": {"Q1": 0.6, "Q2": 0, "Q3": 0, "Q4": 0.8},
        }
        for i in range(5)
    ]
    return '<?xml version="1.0"?>\n' + xml("EGG_NOM_2", "".join(xml("GG_time_Record", record) for record in records))


def goce_accelerations():
    def records(tag, content):
        return "".join(xml(tag, {"Tt_GPS": f"{1256601600 + i}.250000000"} | content) for i in range(5))

    pairs = {"X": "+1.0E-07 9e-6 9e-6", "Y": "9e-6 +2.0E-07 9e-6", "Z": "9e-6 9e-6 -3.0E-07"}
    data = {
        "EGG_CCD_DS": records("EGG_CCD_1i", {"Acc_Ccm": pairs, "Acc_Cdm": dict.fromkeys("XYZ", "1 1 1")}),
        "EGG_IAQ_DS": records("EGG_IAQ_1i", {"Corr_Quat": {"Q_Grad": "0.6 0 0 0.8"}}),
    }
    header = {"Fixed_Header": {"File_Type": "EGG_NOM_1b"}}
    return '<?xml version="1.0"?>\n' + xml("Earth_Explorer_File", {"Earth_Explorer_Header": header, "Data_Block": data})


def goce_orbits():
    def record(t, state):
        date = dict(
            zip(
                ("Year", "Month", "Day_of_Month", "Hour", "Minute", "Second"),
                (2019, 11, 1, 0, int(t // 60), t % 60),
                strict=True,
            )
        )
        content = {"Time_Information": {"Gregorian": date}, "Position": dict(zip("XYZ", state[:3] / 1000, strict=True))}
        return xml(
            "SP3c_Record",
            content | ({"Velocity": dict(zip("XYZ", 10 * state[3:], strict=True))} if len(state) > 3 else {}),
        )

    orbits = {tag: "".join(map(record, T, STATE[:, :width])) for tag, width in (("SST_PKI_2", 3), ("SST_PRD_2", 6))}
    return '<?xml version="1.0"?>\n' + xml("SST_PSO_2", orbits)


def cstg(day="08366", wavelength="5321", window="7", weather="100522932092", seconds=(86000.5, 86390.0, 100.25)):
    """A pass over the midnight of a leap second, after one of engineering samples."""

    def checked(line):
        return f"{line}{sum(int(character) for character in line if character.isdigit()) % 100:02d}"

    header = checked(f"7603901{day}78403501{wavelength}000959420000330040{window}300100650") + "2"
    points = [checked(f"{round(1e7 * second):012d}0450000001230000066{weather}010810000") for second in seconds]
    return "\n".join(["88888", header, "1" * 69, "99999", header, *points, ""])
