"""Earth Explorer products and BinX schemas, written from the format's description and not by its reader."""

import struct
import subprocess
import zipfile

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

from seaglow.geometry.platform import Platform
from seaglow.geometry.rays import trace
from seaglow.geometry.wgs84 import geodetic_to_ecef, local_axes
from seaglow.scene.model import brightness
from seaglow.simulation.settings import SimulationSettings
from support import FLAT_SEA, over

_HEADER = """<?xml version="1.0"?>
<Earth_Explorer_Header xmlns="http://example.org/smos">
<Fixed_Header><File_Name>{name}</File_Name><File_Class>{file_class}</File_Class><File_Type>{kind}</File_Type>
<Validity_Period><Validity_Start>UTC=2011-05-01T00:00:00</Validity_Start>
<Validity_Stop>UTC=2011-05-01T00:50:00</Validity_Stop></Validity_Period></Fixed_Header>
<Variable_Header><Ascending_Flag>A</Ascending_Flag><Checksum>{checksum}</Checksum>
<Datablock_Schema>DBL_SM_XXXX_{kind}_{version:04d}.binXschema.xml</Datablock_Schema>
<Datablock_Size unit="bytes">{size:011d}</Datablock_Size><Leap_Second>   </Leap_Second>
<Incidence_Angle>+42.500</Incidence_Angle><OSV_UTC>UTC=2011-05-01T00:00:00.000000</OSV_UTC>{state}
<Radiometric_Accuracy_Scale>050</Radiometric_Accuracy_Scale><Pixel_Footprint_Scale>100</Pixel_Footprint_Scale>
</Variable_Header></Earth_Explorer_Header>
"""
START = np.datetime64("2011-05-01", "ns")


def on_orbit(time):
    return Platform.from_state(time, *SimulationSettings().orbit.state(time), 32.5)


def esa_time(time):
    seconds, microseconds = divmod(int((time - np.datetime64("2000-01-01")) / np.timedelta64(1, "us")), 10**6)
    return *divmod(seconds, 86_400), microseconds


def esa_quaternions(platform):
    days = (platform.time - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "D")
    to_j2000 = erfa.c2t06a(2451545.0, days, 2451545.0, days, 0, 0).transpose(0, 2, 1)
    xi, eta, boresight = platform.rotation.transpose(2, 0, 1)
    return Rotation.from_matrix(to_j2000 @ np.stack([boresight, eta, -xi], axis=2)).as_quat(scalar_first=True)


def snapshot_list(platform, version=400, errors=()):
    records = [struct.pack("<I", len(platform))]
    for n, quaternion in enumerate(esa_quaternions(platform)):
        records += [
            struct.pack("<iIIIQ", *esa_time(platform.time[n]), 70_000_000 + n, n),
            bytes(version > 400),
            struct.pack("<6dB4d", *platform.position[n], *platform.velocity[n], 3, *quaternion),
            struct.pack("<4d6f5B", 0, 30_000, 0, 60, 0, 0, 1e5, 1, 2, 3, 0, n in errors, 0, 0, 0),
        ]
    return b"".join(records)


def measurement(flags, tb, snapshot, full=False):
    """With an accuracy of 2.5 K and an incidence of 45°."""
    parts = struct.pack("<2f", tb.real, tb.imag) if full else struct.pack("<f", tb.real)
    return (
        struct.pack("<H", flags)
        + parts
        + struct.pack("<5HI2H", 3277, 32768, 0, 0, 0, 70_000_000 + snapshot, 0, 0)
    )


def grid_point(number, latitude, longitude, measurements):
    return struct.pack("<I3fBH", number, latitude, longitude, 0, 0, len(measurements)) + b"".join(
        measurements
    )


def science_block(platform, version=400, full=False, error_k=lambda xi, eta: 0 * xi, flags=0, errors=()):
    """A flat sea plus `error_k`, at places 0.04 apart in ξ and η. X and Y alternate; XY comes with them."""
    xi, eta = (x.ravel() for x in np.meshgrid(np.arange(-0.2, 0.21, 0.04), np.arange(-0.2, 0.21, 0.04)))
    rays = trace(platform, xi, eta)
    tb, points = brightness(FLAT_SEA, platform, rays, xi, eta) + error_k(xi, eta), []
    for s, p in np.ndindex(rays.earth.shape):
        found = [measurement(flags | s % 2, tb[s % 2, s, p], s, full)]
        found += [measurement(flags | 2 + s % 2, -tb[2, s, p] - 0.25j, s, full)] if full else []
        points.append(grid_point(len(points), rays.latitude_deg[s, p], rays.longitude_deg[s, p], found))
    return snapshot_list(platform, version, errors) + struct.pack("<I", len(points)) + b"".join(points)


def browse_block(platform, error_k=0.0):
    """The flat sea in X and Y, plus `error_k`, where each snapshot has an incidence of 42.5°."""
    xi, eta = (x.ravel() for x in np.meshgrid(np.arange(-0.5, 0.5, 0.01), np.arange(-0.3, 0.2, 0.01)))
    rays, points = trace(platform, xi, eta), []
    tb = brightness(FLAT_SEA, platform, rays, xi, eta) + error_k
    for s, p in np.argwhere(np.abs(rays.incidence_deg - 42.5) < 0.03):
        lat, lon = rays.latitude_deg[s, p], rays.longitude_deg[s, p]
        east, north, _ = local_axes(lat, lon) @ (platform.position[s] - geodetic_to_ecef(lat, lon, 0))
        azimuth = round(np.arctan2(east, north) / 2 / np.pi * 65536) % 65536
        points.append(struct.pack("<I3fBB", len(points), lat, lon, 0, 0, 2))
        points[-1] += b"".join(
            struct.pack("<Hf4H", pol, tb[pol, s, p], 3277, azimuth, 0, 0) for pol in range(2)
        )
    return struct.pack("<I", len(points)) + b"".join(points)


def write_product(folder, block, kind="MIR_SCSD1C", version=400, processor=620, file_class="OPER"):
    """Returns the header's path."""
    name = f"SM_{file_class}_{kind}_20110501T000000_20110501T005000_{processor}_001_1"
    folder.mkdir(parents=True, exist_ok=True)
    (path := folder / f"{name}.DBL").write_bytes(block)
    checksum = subprocess.run(["cksum", path], capture_output=True, check=True).stdout.split()[0].decode()
    fields = {"kind": kind, "version": version, "file_class": file_class, "checksum": checksum}
    fields["state"] = "".join(
        f"<{axis}_{name}>{value:+.3f}</{axis}_{name}>"
        for name, values in zip(
            ("Position", "Velocity"), SimulationSettings().orbit.state(START), strict=True
        )
        for axis, value in zip("XYZ", values, strict=True)
    )
    path.with_suffix(".HDR").write_text(_HEADER.format(name=name, size=len(block), **fields))
    return path.with_suffix(".HDR")


def small_product(folder, **options):
    block = science_block(on_orbit(over(-22, -125, 2)), options.get("version", 400))
    return write_product(folder, block, **options)


def zipped(header, path, inside="", rename=str):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in (header.with_suffix(".DBL"), header):
            archive.write(part, inside + rename(part.name))
    return path


def fields(**kinds):
    """BinX elements from, say, f32="A B"; a trailing underscore lets a kind come again."""
    tags = {
        "u8": "unsignedByte-8",
        "u16": "unsignedShort-16",
        "u32": "unsignedInteger-32",
        "i32": "integer-32",
    }
    tags |= {"u64": "unsignedLong-64", "f32": "float-32", "f64": "double-64"}
    return "".join(
        f'<{tags[k.rstrip("_")]} varName="{name}"/>' for k, names in kinds.items() for name in names.split()
    )


def counted(name, counter, element):
    return f'<arrayVariable varName="{name}"><sizeRef>{counter}</sizeRef>{element}<dim/></arrayVariable>'


def fixed(name, count, element):
    return f'<arrayFixed varName="{name}">{element}<dim indexTo="{count - 1}"/></arrayFixed>'


def binx(dataset, order="littleEndian", **types):
    defined = "".join(
        f'<defineType typeName="{n}"><struct>{m}</struct></defineType>' for n, m in types.items()
    )
    return (
        f'<binx xmlns="http://www.edikt.org/binx/2003/06/binx"><definitions>{defined}</definitions>'
        f'<dataset src=" " byteOrder="{order}">{dataset}</dataset></binx>'
    )


TIME = fields(i32="Days", u32="Seconds Microseconds")
FULL_SCIENCE_BINX = binx(
    counted("Snapshots", fields(u32="Count"), '<useType typeName="Snapshot"/>')
    + counted("Points", fields(u32="Count"), '<useType typeName="Point"/>'),
    Snapshot=TIME
    + fields(u32="ID", u64="OBET", f64="X Y Z VX VY VZ", u8="Source", f64_="Q0 Q1 Q2 Q3 TEC F D I")
    + fields(f32="RA DEC Sun Accuracy")
    + fixed("Radiometric", 2, "<float-32/>")
    + fields(u8="X-Band E1 E2 E3 E4"),
    Point=fields(u32="ID", f32="Latitude Longitude Altitude", u8="Mask")
    + counted("BT", fields(u16="Count"), '<useType typeName="Measurement"/>'),
    Measurement=fields(u16="Flags", f32="Real Imag", u16_="Accuracy Incidence Azimuth Faraday Geometric")
    + fields(u32="Snapshot", u16="Axis1 Axis2"),
)
