"""Bad input gets an InputError with the file, the line and the cause, before anything large is allocated."""

import gzip
import io
import json
import tracemalloc

import dimod
import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

import spinscape as ss
from formats.samples import BQPJSON, LP, MARKET, QPLIB, SAMPLES, zipped

BAD_CSR = {"format": b"csr", "shape": [2, 2], "data": [1.0], "indices": [7], "indptr": [0, 1, 1]}


def refusal(content, name="bad", **options):
    with pytest.raises(ss.InputError) as raised:
        ss.load(content.encode() if isinstance(content, str) else content, name=name, **options)
    message = str(raised.value)
    assert message.startswith(name)
    assert "\n" not in message
    assert len(message) < 500
    return message


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def hdf5(fill=lambda group: None, **datasets):
    def write(stream):
        with h5py.File(stream, "w") as file:
            file.create_group("Ising").update(datasets)
            fill(file["Ising"])

    return written(write)


def dimod_json(**changes):
    return json.dumps(dimod.BQM({"a": 1}, {"ab": 2}, 0, "SPIN").to_serializable() | changes)


@pytest.mark.parametrize("format", [None, *ss.FORMATS])
@pytest.mark.parametrize("content", [b"", b" \n\n", b"\xef\xbb\xbf", gzip.compress(b"")])
def test_empty(format, content):
    assert "empty" in refusal(content, format=format)


@pytest.mark.parametrize(
    ("name", "text", "line", "cause"),
    [
        ("g.txt", "4 3\n1 2 1\n2 3 1\n", 1, "promises 3 entries, but the file has 2"),
        ("g.txt", "4 1\n1 2 1\n2 3 1\n", 3, "goes on"),
        ("g.txt", "4 2\n1 2 1\n2 3", 3, "Expected the 3 values"),
        ("g.txt", "4 2\n1 2 1\n2 5 1\n", 3, "index 5 is outside the range 1 to 4"),
        ("g.txt", "4 2\n0 2 1\n2 4 1\n", 2, "index 0 is outside"),
        ("g.txt", "4 2\n1 2 1\n2.5 3 1\n", 3, "not whole"),
        ("g.txt", "# big\n2000000000 1\n1 2 1\n", 2, "max_memory"),
        ("g.txt", "4 999999999999\n1 2 1\n", 1, "max_memory"),
        ("i.txt", "0 1 1\n\n1 2 nan\n", 3, "not a finite number"),
        ("i.txt", "0 1 -Inf\n1 2 1\n", 1, "not a finite number"),
        ("i.txt", "0 1 1\n1 2 1e999\n", 2, "not a finite number"),
        ("i.txt", "0 1 1\n1 2 1_0\n", 2, "not a number"),
        ("i.txt", "0 1 1\n1 2 1 4\n2 3 1\n3 4 1\n", 2, "Expected the 3 values"),
        ("i.csv", "0;1;1.5\n1;2;1,234\n", 2, "one decimal mark"),
        ("i.csv", "weight,i,j\n5,0,1\n0,5,0,1\n", 3, "3 cells, as in the header"),
        ("i.csv", "from,to,weight\nx,y,n/a\na,b,1\n", 2, "'n/a' is not a number"),
        ("i.csv", "x,a,\na,b,1\nb,c,1\nc,d,1\n", 1, "Expected the 3 values"),
        ("i.csv", "i,j,value\n0,0,\n1,2,3\n", 2, "Expected the 3 values"),
        ("m.csv", "Q,a,b,c,d\na,n/a,1,2,3\nb,1,1,1,1\nc,1,1,1,1\nd,1,1,1,1\n", 2, "'n/a' is not a number"),
        ("i.txt", "12 " * 2_000_000, 1, "more than a row of any matrix"),
        ("i.txt", "i j value\n" + "1 2\n" * 9, 2, "Expected the 3 values"),
        ("m.csv", "1,2,3,4\n" * 9, 6, "4 columns and more rows"),
        ("i.txt", "# spinscape-2 offset: 1\n0 1 1\n", 1, "newer Spinscape"),
        ("c.coo", "# vartype=INTEGER\n0 1 1\n", 1, "neither SPIN nor BINARY"),
        ("c.coo", "# vartype=SPIN\n0 1 1\n# vartype=BINARY\n", 3, "contradicts"),
        ("q.qubo", "c\np qubo 0 4 2 1\n0 0 1\n", 2, "truncated"),
        ("q.qubo", "p qubo 0 4 1 0\n4 4 1\n", 2, "outside the range 0 to 3"),
        ("q.qubo", "p qubo 0 4\n0 0 1\n", 1, "Expected `p qubo"),
        ("o.txt", "2\n2 1\n1 1 1\n", 3, "The file ends"),
        ("m.csv", "1,2,3,4\n5,6,7\n1,2,3,4\n1,2,3,4\n", 2, "ragged"),
        ("m.csv", "5,2,3,4\n5,6,7,8\n", 1, "2 rows and 4 columns"),
        ("m.csv", "1,2\n3,nan\n", 2, "not a finite number"),
        ("m.csv", "1,2,3,4\n1,x,3,4\n1,2,3,4\n1,2,3,4\n", 2, "'x' is not a number"),
        ("m.csv", ",1,2,3,4\n,,5,6,7\n,,,8,9\n,,,,1\n,,,,\n", 1, "Write the zeros out"),
        ("m.mtx", f"{MARKET} coordinate real general\n3 4 1\n1 2 1\n", 2, "not square"),
        ("m.mtx", f"{MARKET} coordinate complex general\n3 3 1\n1 2 1 1\n", 1, "found 'complex'"),
        ("m.mtx", f"{MARKET} coordinate pattern symmetric\n3 3 2\n2 1\n", 2, "truncated"),
        ("m.mtx", f"{MARKET} array real general\n999999 999999\n1\n", 2, "max_memory"),
        ("m.mtx", "3 3 1\n1 2 1\n", 1, "MatrixMarket"),
        ("m.lp", LP.replace("Binary", " c1: a + b\nBinary"), 6, "ends like `<= 1`"),
        ("m.lp", LP.replace("End\n", ""), 7, "truncated"),
        ("m.lp", LP.replace("]/2", "]"), 4, "]/2"),
        ("m.lp", LP.replace("]/2", "]/20"), 4, "]/2"),
        ("m.lp", LP.replace("- 2 c", "2 c"), 3, "Expected a term"),
        ("m.lp", LP.replace("- 2 c", "- 2 c * d"), 3, "Products"),
        ("m.lp", LP.replace("a * d", "a * d * c"), 4, "Expected a term"),
        ("m.lp", LP.replace("1.5", "1e999"), 3, "not a finite number"),
        ("m.lp", LP.replace("]/2", "\n + 1 a * b" * 9 + "\n - 1e999 a * b ]/2"), 14, "not a finite number"),
        ("m.qplib", QPLIB.replace("QBN", "QBL"), 7, "Expected the number of quadratic terms"),
        ("m.qplib", QPLIB.replace("QBN", "QCN"), 3, "continuous"),
        ("m.qplib", QPLIB.replace("4 1 8\n", ""), 10, "Expected the 3 values"),
        ("m.qplib", QPLIB.replace("4 # quad", "3 # quad"), 10, "Expected the default"),
        ("m.qplib", QPLIB[: QPLIB.index("7 #")], 14, "The file ends"),
        ("s.cnf", "p cnf 3 2\n1 2 0\n", 1, "promises 2 clauses"),
        ("s.cnf", "p cnf 3 2\n1 2 0\nc\n-1 3", 4, "does not end with 0"),
        ("s.cnf", "p cnf 3 2\n1 2 0\n\n-4 3 0\n", 4, "index -4 is outside"),
        ("s.cnf", "p cnf 3 2\n1 2 0\nx1 3 0\n", 3, "'x1' is not a number"),
        ("s.cnf", "p cnf 2000000000 1\n1 0\n", 1, "max_memory"),
        ("s.cnf", "1 2 0\n", 1, "p cnf"),
        ("s.wcnf", "h 1 2 0\n-2 1 0\n", 2, "weight -2 is negative"),
        ("s.wcnf", "h 1 2 0\ninf 1 0\n", 2, "not a finite number"),
        ("j.json", '{"a":\n' + "[" * 100_000, 2, "nested deeper"),
        ("j.json", BQPJSON[:-20], 4, "broken or truncated"),
        ("j.json", BQPJSON.replace("0.25", "NaN"), 3, "not a finite number"),
        ("j.json", '{"(0,)": "1",\n"(1, 2)": "nan"}', 2, "not a finite number"),
        ("j.json", '{"(0,)": "1",\n"(exit(),)": "1"}', 2, "Expected a key"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_fault_on_a_line(name, text, line, cause):
    message = refusal(text, name)
    assert message.startswith(f"{name}, line {line}: ")
    assert cause in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x00\x01\x02\x03\xff", "not text"),
        ("# only\n# comments\n", "only comments"),
        ("Dear reader,\nthis is a letter.\n", "one of the formats"),
        ("1,0,2\n0,1,1\n2,1,3\n", "Set format to matrix or to ising"),
        ("0 1 1e308\n1 0 1e308\n", "infinite"),
        ("a,a\n1,2\n3,4\n", "distinct"),
        ("n/a,2,2,0\n2,1,5,6\n2,5,1,7\n0,6,7,1\n", "line 1: 'n/a' is not a number"),
        ("n/a,0.5,1.5,2.5\n0.5,1,5,6\n1.5,5,1,7\n2.5,6,7,1\n", "line 1: 'n/a' is not a number"),
        (",1,n/a,2\n1,,5,6\nn/a,5,,7\n2,6,7,\n", "line 1: 'n/a' is not a number"),
        ("h 2000000000 0\n", "max_memory"),
        (gzip.compress(b"0 1 1\n" * 100)[:-9], "cut short"),
        (f"{MARKET} coordinate real general\n2 2 2\n1 2 1\n2 1 5\n", "neither symmetric nor triangular"),
        ('{"a": 1}', "not a dimod model"),
        (BQPJSON.replace('"id": 5', '"id": 6'), "6 is not among the variable_ids"),
        (BQPJSON.replace('"scale": 2', '"scale": "2"'), "not a number"),
        (BQPJSON.replace('"scale": 2', '"scale": 2, "scale": 3'), "occurs twice"),
        (BQPJSON.replace("0.25", "1e999"), "too large"),
        (dimod_json(quadratic_head=[-1]), "does not exist"),
        (dimod_json(quadratic_head=[10**12]), "does not exist"),
        (dimod_json(variable_labels=["a"]), "labels do not match"),
        (dimod_json(version={"bqm_schema": "4.0.0"}), "schema"),
        (dimod.DiscreteQuadraticModel().to_file().read(), "no BinaryQuadraticModel"),
        (dimod.BQM({"a": 1}, {"ab": 2}, 0, "SPIN").to_file().read()[:-70], "truncated"),
        (written(lambda stream: np.save(stream, np.array([[{}]]))), "Nothing is unpickled"),
        (written(lambda stream: np.save(stream, np.ones((2, 3)))), "must be square"),
        (written(lambda stream: np.save(stream, np.ones((9, 9))))[:-8], "truncated"),
        (written(lambda stream: np.save(stream, np.diag([1, np.inf]))), "[1, 1] is inf"),
        (zipped({"a.csv": "1", "b.csv": "2"}), "holds 2 files"),
        (zipped({"a.csv": "1,2\n3,4\n"})[:-30], "cut short"),
        (written(lambda stream: np.savez(stream, Q=np.array([[{}]]))), "Nothing is unpickled"),
        (written(lambda stream: np.savez(stream, **BAD_CSR)), "damaged"),
        ("{{1, 2}, {3, 4}, {5", "truncated"),
        ("[[1, 2], [3, 4]] [[5]]", "more than a table"),
        ("[[1, 2, 3, 4], [3, 4, 5, 6], [7]]", "ragged"),
        ("5\n1 2 3 4\n1 2 3 4\n1 2 3 4\n1 2 3 4\n", "ragged"),
        ("graph [\n  node [\n", "GML graph"),
        (written(lambda stream: scipy.io.savemat(stream, {"A": np.eye(2), "B": np.eye(2)})), "Set sheet"),
        (written(lambda stream: scipy.io.savemat(stream, {"couplings": 1j * np.eye(2)})), "real numbers"),
        (written(lambda stream: scipy.io.savemat(stream, {"couplings": np.eye(9)}))[:-8], "truncated"),
        (written(lambda stream: scipy.io.savemat(stream, {"I": [0], "J": [1], "V": [1]})), "index 0 in I"),
        (hdf5(couplings=np.eye(2), biases=[1, 2, 3]), "3 by biases, 2 by couplings"),
        (hdf5(couplings=[[0, 1], [2, 0]]), "neither symmetric nor triangular"),
        (hdf5(couplings=np.eye(2), biases=[1, np.nan]), "biases has an entry that is NaN"),
        (hdf5(couplings=np.eye(2))[:-100], "cut short"),
        (hdf5(biases=[1]), "'Ising/couplings' is missing"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_fault_of_the_whole(content, cause):
    assert cause in refusal(content)


def test_a_string_of_no_size_does_not_hang_libhdf5():
    content = hdf5(lambda group: group.attrs.update(var_type="SPIN"), couplings=np.eye(2))
    first_object = content.index(b"GCOL") + 16
    assert "impossible size" in refusal(content[:first_object] + bytes(16) + content[first_object + 16 :])


def test_files_that_crash_their_own_libraries_readers():
    matlab = bytearray(written(lambda stream: scipy.io.savemat(stream, {"V": np.ones(3)})))
    matlab[-32] = 0
    assert "unknown type" in refusal(matlab)
    bqm = dimod.BQM({0: 1, 1: 2}, {(0, 1): 3}, 0, "SPIN").to_file().read()
    assert "does not exist" in refusal(bqm[:-12] + np.int32(-(2**30)).tobytes() + bqm[-8:])


def test_a_formula_is_never_evaluated_or_taken_as_zero():
    workbook = openpyxl.Workbook()
    for row in ([1, 2], [0, "=1+1"]):
        workbook.active.append(row)
    assert "line 2: The formula '=1+1' has no value" in refusal(written(workbook.save))


@pytest.mark.parametrize("way", ["link", "soft link", "storage", "virtual"])
def test_hdf5_never_reaches_another_file(tmp_path, way):
    other, raw = str(tmp_path / "other.h5"), tmp_path / "other.raw"
    with h5py.File(other, "w") as file:
        file["secret"] = [1.0, 2.0]
    np.array([1.0, 2.0]).tofile(raw)

    def reach(group):
        if way == "storage":
            group.create_dataset("biases", (2,), float, external=[(str(raw), 0, 16)])
        elif way == "virtual":
            layout = h5py.VirtualLayout((2,), float)
            layout[:] = h5py.VirtualSource(other, "secret", (2,))
            group.create_virtual_dataset("biases", layout)
        else:
            group["biases" if way == "link" else "/far/away"] = h5py.ExternalLink(other, "secret")
            if way == "soft link":
                group["biases"] = h5py.SoftLink("/far/away")

    assert "another file" in refusal(hdf5(reach, couplings=np.eye(2)))


@pytest.mark.parametrize(
    "make",
    [
        lambda: hdf5(lambda group: group.create_dataset("couplings", (10**6, 10**6), float, chunks=True)),
        lambda: hdf5(lambda group: group.create_dataset("couplings", (9000, 9000), float, chunks=True)),
        lambda: hdf5(**{"J_coo/I": [1], "J_coo/J": [2 * 10**9], "J_coo/V": [1]}),
        lambda: gzip.compress(b"0" * 2**20) * 100,
        lambda: written(lambda stream: np.save(stream, np.ones((1, 1)))).replace(
            b"(1, 1), }" + b" " * 12, b"(9999999, 9999999), }"
        ),
    ],
    ids=["HDF5 shape", "HDF5 expansion", "HDF5 index", "gzip", "npy shape"],
)
def test_limits_are_checked_before_allocating(make):
    content = make()
    tracemalloc.start()
    try:
        assert "Raise max_" in refusal(content)
        assert tracemalloc.get_traced_memory()[1] < 32 << 20
    finally:
        tracemalloc.stop()


def test_limits_can_be_raised_and_lowered():
    padded = gzip.compress(b"0 1 1\n") + gzip.compress(b"#" + b" " * 2**20 + b"\n") * 65
    assert "max_expansion" in refusal(padded)
    assert ss.load(padded, max_expansion=2000).num_couplings == 1
    deep = BQPJSON.replace('"metadata": {}', '"metadata": ' + "[" * 40 + "]" * 40)
    assert "max_nesting" in refusal(deep)
    assert ss.load(deep.encode(), limits=ss.formats.Limits(max_nesting=50)).num_variables == 4
    assert "max_memory" in refusal("100000 1\n1 2 1\n", max_memory=0.001)
    packed = written(lambda stream: scipy.io.savemat(stream, {"couplings": np.zeros((600, 600))}, do_compression=True))
    assert "max_memory" in refusal(packed, max_memory=0.001)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("ising.txt", {"format": "isng"}, "Did you mean 'ising'"),
        ("ising.txt", {"vartype": "ternary"}, "vartype must be"),
        ("ising.txt", {"sense": "up"}, "sense must be"),
        ("ising.txt", {"index": 2}, "Unknown ising option 'index'"),
        ("orlib.txt", {"index": 3}, "holds 2 problems"),
        ("biqmac.txt", {"format": "maxcut"}, "Vertex 1 is joined to itself"),
        ("ising.txt", {"sheet": "Q"}, "no sheets"),
        ("ising.txt", {"decimal": ","}, "'1.5' is not a number"),
        ("spin.coo", {"vartype": "BINARY"}, "states SPIN variables"),
        ("plain.cnf", {"sense": "max"}, "sense cannot change that"),
    ],
)
def test_bad_options(name, options, cause):
    with pytest.raises(ss.InputError, match=cause):
        SAMPLES[name].load(**options)


def test_bad_sources(tmp_path):
    for source, cause in [
        (tmp_path / "no.txt", "no.txt: No such file"),
        (tmp_path, "directory"),
        (3, "not a int"),
        ("0 1 1\n", "StringIO"),
    ]:
        with pytest.raises(ss.InputError, match=cause):
            ss.load(source)


@pytest.mark.filterwarnings("ignore::spinscape.AmbiguityWarning")
@pytest.mark.parametrize("format", ss.FORMATS)
def test_a_file_of_another_format_never_crashes_a_reader(format):
    refused = 0
    for sample in SAMPLES.values():
        try:
            sample.load(format=format)
        except ss.InputError:
            refused += 1
    assert refused >= len(SAMPLES) // 2


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#VALUE!"])
@pytest.mark.parametrize(
    ("layout", "line"),
    [
        ("0,1,0.5\n{},2,0.5\n1,2,3\n2,3,1\n0,3,1\n", 2),
        ("0,1,0.5\n1,2,3\n2,{},1\n0,3,1\n", 3),
        (";a;b;0.5\n;b;c;3\n;c;d;1\n;a;d;1\n;{};d;1\n", 5),
        ("{}\t1\t2\t3\n1\t0\t0\t0\n2\t0\t0\t0\n3\t0\t0\t4\n", 1),
    ],
)
def test_a_failed_formula_is_neither_a_comment_nor_a_label(layout, line, error):
    assert f"line {line}: A cell holds the spreadsheet error {error}." in refusal(layout.format(error))


def test_a_comment_may_mention_a_failed_formula():
    assert ss.load(b"#N/A's were removed\n# #REF! too\n0 1 1\n1 2 1\n2 3 1\n3 0 1\n").num_couplings == 4
