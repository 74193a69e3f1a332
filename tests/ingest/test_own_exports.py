"""What GMDB hands out goes into another with the same measures."""

import pytest
from django.db import transaction


@pytest.mark.parametrize("route", ["sac", "fdsn"])
def test_an_agencys_processed_record_is_not_filtered_again(
    gmdb, files, client, reference_data, route
):
    def measures():
        (row,) = gmdb.rows()
        return [
            float(row[name]) for name in ("pga_g", "pgd_cm", "psa_g(5)", "longest_usable_period_s")
        ]

    with transaction.atomic():
        gmdb.ingest(*reference_data.glob("records/esm/HI.ARS1*"))
        before, copies = measures(), []
        for path in {
            "sac": ["waveforms.sac"],
            "fdsn": [
                "events.quakeml",
                "fdsnws/station/1/query?level=response",
                "fdsnws/dataselect/1/query?start=1990-01-01&end=2030-01-01",
            ],
        }[route]:
            copies.append(files.path(".copy"))
            copies[-1].write_bytes(client.get(f"/{path}").getvalue())
        transaction.set_rollback(True)
    gmdb.ingest(*copies)
    assert measures() == pytest.approx(before, rel=1e-4)
    assert len(gmdb.rows("stations")) == 1
