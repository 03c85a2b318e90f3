import functools

import pytest

import placement


@pytest.fixture(scope="session")
def report_of(tmp_path_factory):
    """The folder with the report of one of the samples, which is written once."""

    @functools.cache
    def write(sample):
        return placement.write_report(sample(), tmp_path_factory.mktemp("report")).parent

    return write
