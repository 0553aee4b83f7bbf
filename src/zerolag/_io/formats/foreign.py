"""Formats that are not read here, and the usual way to load each."""

import re
from typing import NamedTuple


class _Foreign(NamedTuple):
    signature: bytes
    name: str
    loader: str


_FOREIGN = (
    _Foreign(rb"MATLAB 7\.3 MAT", "a MATLAB 7.3 MAT file", "h5py.File or mat73.loadmat"),
    _Foreign(rb"MATLAB \d\.\d MAT", "a MATLAB MAT file", "scipy.io.loadmat"),
    _Foreign(rb"\x89HDF\r\n", "HDF5", "h5py.File, pandas.read_hdf or xarray.open_dataset"),
    _Foreign(rb"CDF[\x01\x02\x05]", "netCDF", "xarray.open_dataset"),
    _Foreign(
        rb"(0 {7}|\xffBIOSEMI)[^\n]{160}(\d\d\.\d\d\.\d\d){2}",
        "EDF or BDF",
        "mne.io.read_raw or pyedflib",
    ),
    _Foreign(rb"PAR1[\x00-\x08\x15]", "Parquet", "pandas.read_parquet"),
    _Foreign(rb"ARROW1\0", "Feather", "pandas.read_feather"),
    _Foreign(rb"\x93NUMPY", "a NumPy array", "numpy.load"),
    _Foreign(rb"TDSm.\0", "TDMS", "nptdms.TdmsFile"),
    _Foreign(rb"RIFF....WAVE", "WAV", "scipy.io.wavfile.read"),
    _Foreign(
        rb"(\xef\xbb\xbf|\xff\xfe)?\s*+(<\0?\?\0?x\0?m\0?l|<[\w:]+[^<>\n]*>\s*<\w+[^<>]*>\s*<)",
        "XML",
        "pandas.read_xml or xml.etree.ElementTree",
    ),
    _Foreign(
        rb'\s*+(\[\s*+)?\{\s*"[^"\n]*"\s*:.*[]}]\s*\Z', "JSON", "pandas.read_json or json.load"
    ),
)
_ARCHIVE = re.compile(rb"PK\x03\x04|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd")


def refuse_foreign(content: bytes) -> None:
    if _ARCHIVE.match(content):
        raise ValueError("the file is a binary archive, and only gzip is read; unpack it first")
    for signature, name, loader in _FOREIGN:
        if re.match(signature, content, re.DOTALL):
            raise ValueError(
                f"the file is {name}, which zerolag does not read; load it with {loader}, and "
                "filter the table or array in Python"
            )
