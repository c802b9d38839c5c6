import json
import pickle
from dataclasses import asdict

import numpy as np
import pytest
from toy_zoo import clean_records

import fetalzoo
from data_prep.formats.wfdb_files import write_record
from fetalzoo.console import to_json


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return write_record(clean_records([1], 20.1)[0], tmp_path_factory.mktemp("record"))


def test_the_tables_and_the_summary_are_those_of_run(cli, file, tmp_path):
    import pandas as pd

    (outcome,) = json.loads(cli("run", file, "--out", tmp_path, "--json").stdout)
    for source in (file, fetalzoo.read(file)):
        detection = fetalzoo.detect(source)
        assert json.loads(to_json(asdict(detection.summary))) == outcome["summary"]
    for ending, table in (("beats", detection), ("fhr", detection.rates)):
        ours, written = table.to_dataframe(), pd.read_csv(tmp_path / f"sim1.{ending}.csv")
        assert len(ours) > 30
        columns = list(written)[:3]
        np.testing.assert_allclose(ours[columns], written[columns], atol=0.051)


def test_the_leads_are_drawn_if_they_can_be_had(file, tmp_path):
    record = fetalzoo.read(file)
    from_file, from_array = fetalzoo.detect(file), fetalzoo.detect(record.signal, record.fs)
    assert len(pickle.dumps(from_array)) < record.signal.nbytes / 10
    with_leads = len(from_file.plot().axes)
    assert len(from_array.plot().axes) < with_leads == len(from_array.plot(record).axes)
    assert record.leads[0] in from_file.report(tmp_path / "page.html").read_text()


def test_a_stream_gives_the_public_types(file):
    model, record = fetalzoo.load("stream_cnn"), fetalzoo.read(file)
    monitor = model.stream(record.fs)
    assert isinstance(model, fetalzoo.Model) and isinstance(monitor, fetalzoo.Monitor)
    whole = fetalzoo.Detection.join([monitor.push(record.signal), monitor.flush()])
    assert whole.to_dataframe().equals(model.detect(record.signal, record.fs).to_dataframe())
