from tests.support import write_case


def test_only_the_operator_sees_the_price_at_other_supplies(small, tmp_path):
    blocks = "year,zone,block,volume_mw,price\n2028,1,rest,20,\n2028,2,dear,5,260000"
    case = write_case(tmp_path / "case", "auction-by-hand", other_supply=blocks)
    assert small.upload(case)["stage"] == "done"
    operator, seller = (small.with_cookie(who)[0].get("/auction") for who in (None, "OWNER-1"))
    assert operator.status_code == seller.status_code == 200
    assert "supply_sensitivity" in operator.text
    assert "supply_sensitivity" not in seller.text
    for table in ("supply_sensitivity", "auction_blocks", "other_supply"):
        assert small.rows(table)
        assert small.client("OWNER-1").get(f"/api/tables/{table}").is_client_error
