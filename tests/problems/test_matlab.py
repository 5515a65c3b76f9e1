"""Version 7.3 files must give what the same variables give in version 5."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import problems
from pipeline import InputError
from problems.arrays import locate, read_array, read_matrix

A = sp.csc_array([[1.0, 0, 2], [0, 0, 3]])
ARRAYS = {
    "cube": np.arange(24.0).reshape(2, 3, 4),
    "counts": np.array([[1, 2, 65535]], np.uint16),
    "A": A,
    "mask": A > 1,
    "zeros": sp.csc_array((2, 3)),
    "scan": {"title": "chalk", "m": A.toarray(), "setup": {"distance": 410.5}},
    "z": np.array([[1j]]),
    "nothing": np.empty((0, 3)),
}
CLASSES = {"float64": "double", "complex128": "double", "bool": "logical", "object": "cell"}


def put(group, name, value):
    """MATLAB's layout: axes reversed, text as UTF-16, and a cell's content under #refs#."""
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field in value.items():
            put(node, *field)
    elif sp.issparse(value):
        node, kind = group.create_group(name), CLASSES[value.dtype.name]
        node.attrs["MATLAB_sparse"], node["jc"] = np.uint64(value.shape[0]), value.indptr.astype("u8")
        if value.nnz:
            node["data"], node["ir"] = value.data * np.uint8(1), value.indices.astype("u8")
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]), "char"
    else:
        array = np.atleast_2d(value)
        kind, data = CLASSES.get(array.dtype.name, array.dtype.name), array.T
        if kind == "cell":
            cells = [put(group.file.require_group("#refs#"), f"{name}{i}", cell) for i, cell in enumerate(array.flat)]
            data = np.array([cell.ref for cell in cells], h5py.ref_dtype).reshape(array.shape).T
        elif np.iscomplexobj(array):
            data = np.rec.fromarrays([data.real, data.imag], names="real,imag")
        node = group.create_dataset(name, data=data if array.size else np.uint64(array.shape), compression="gzip")
        if not array.size:
            node.attrs["MATLAB_empty"] = np.uint8(1)
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def save(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for variable in variables.items():
            put(file, *variable)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


@pytest.fixture(params=[save, scipy.io.savemat], ids=["7.3", "5"])
def saved(request, tmp_path):
    def saved(variables):
        request.param(tmp_path / "a.mat", variables)
        return tmp_path / "a.mat"

    return saved


def test_arrays_matrices_and_fields(saved):
    path = saved(ARRAYS)
    for key in ("cube", "counts"):
        np.testing.assert_array_equal(read_array(path, key), ARRAYS[key].astype(float), strict=True)
    for key in ("A", "mask", "zeros"):
        np.testing.assert_array_equal(read_matrix(path, key).toarray(), ARRAYS[key].toarray())
    np.testing.assert_array_equal(read_array(*locate(f"{path}:scan.m")), A.toarray())
    assert read_array(path, "scan.setup.distance") == 410.5
    refused = {"scan": "scan.m, ", "scan.title": "not hold numbers", "z": "complex", "nothing": "empty", "B": "cube"}
    for key, message in refused.items():
        with pytest.raises(InputError, match=message):
            read_array(path, key)


def test_models(saved):
    names = np.array(["x", "größe", "z"], object)
    qp = problems.read(saved({"c": [1.0, 2, 3], "A": A, "Q": np.empty((0, 0)), "lower": 0.0, "variable_names": names}))
    assert (qp.variable_names, qp.lower.tolist(), (qp.A != A).nnz, qp.Q.nnz) == (tuple(names), [0, 0, 0], 0, 0)
    aux = {"c": [1.0, 2, 3], "lo": np.zeros(3), "hi": np.ones(3), "z0": 5.0}
    qp = problems.read(saved({"Problem": {"name": "tiny", "A": A, "b": [[3.0], [4]], "aux": aux}}))
    assert (qp.offset, qp.row_upper.tolist(), (qp.A != A).nnz) == (5, [3, 4], 0)


def test_a_file_that_matlab_wrote():
    folder = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    if not folder.exists():
        pytest.skip("this SciPy comes without its test files")
    new, old = (read_array(folder / f"test{kind}_7.4_GLNX86.mat") for kind in ("hdf5", "double"))
    np.testing.assert_array_equal(new, old, strict=True)


def test_what_is_no_array_is_refused_and_spoils_no_other(tmp_path):
    path = save(tmp_path / "a.mat", {"A": A, "damaged": A, "text": np.uint32([3707764736, 2, 1])})
    with h5py.File(path, "r+") as file:
        file["text"].attrs["MATLAB_class"] = np.bytes_("string")
        file["damaged/ir"][0] = 2
        file["link"] = h5py.ExternalLink("other.mat", "A")
        file.create_dataset("outside", (1, 1), float, external="other.bin")
        file.create_dataset("huge", (10**6, 10**6), float, chunks=(10, 10))
    assert read_matrix(path, "A").nnz == 3
    refused = {"text": "numbers", "damaged": "damaged", "link": "a link", "outside": "another file", "huge": "limit"}
    for key, message in refused.items():
        with pytest.raises(InputError, match=message):
            read_matrix(path, key)


def test_a_file_that_is_cut_is_refused(tmp_path):
    whole = save(path := tmp_path / "a.mat", {"c": [1.0, 2]}).read_bytes()
    for length in (128, 600, len(whole) - 1):
        path.write_bytes(whole[:length])
        for read in (read_array, problems.read):
            with pytest.raises(InputError, match="truncated or damaged"):
                read(path)
