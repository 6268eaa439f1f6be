"""The centres' monthly series, with the addresses of their models and of the notes that go with them."""

from dataclasses import dataclass

_ISDC = "https://isdc-data.gfz.de"
_ITSG = "https://ftp.tugraz.at/pub/ITSG/GRACE"
_COST_G = "https://icgem.gfz.de/getseries/02_COST-G_/Grace-Grace-FO_RL02.1"
_NOTES = "https://archive.podaac.earthdata.nasa.gov/podaac-ops-cumulus-docs/gracefo/open/docs"
TN_14 = f"{_NOTES}/TN-14_C30_C20_GSFC_SLR.txt"
ICE_6G = "https://www.atmosp.physics.utoronto.ca/~peltier/datasets/Ice6G_C_VM5a/ICE-6G_High_Res_Stokes_trend.txt.gz"


@dataclass(frozen=True)
class MonthlySeries:
    """A centre's unfiltered models of GRACE and GRACE-FO."""

    title: str
    glob: str  # that finds its models, and no other product
    models: list[str]
    gad: list[str]  # the ocean's part of the de-aliasing, where the centre gives it as GAD
    degree_one_centre: str  # TN-13 is made only for CSR's, JPL's and GFZ's models

    @property
    def tn_13(self) -> str:
        """The address of the technical note with degree 1."""
        return f"{_NOTES}/TN-13_GEOC_{self.degree_one_centre}_RL0603.txt"


def _science_data_system(centre: str) -> MonthlySeries:
    """Return a series of GFZ's archive. In its names, BA01 means degree 60 without constraints."""
    folders = [f"{_ISDC}/grace/Level-2/{centre}/RL06", f"{_ISDC}/grace-fo/Level-2/{centre}/RL06.3"]
    return MonthlySeries(
        title=f"{centre}'s RL06 of GRACE and RL06.3 of GRACE-FO, to degree 60",
        glob="GSM-2_*",
        models=[f"{folder}/GSM-2_*_BA01_{{version}}.gz" for folder in folders],
        gad=[f"{folder}/GAD-2_*_{{version}}.gz" for folder in folders],
        degree_one_centre=centre,
    )


def _itsg(release: str) -> str:
    return f"{_ITSG}/{release}/monthly/monthly_n96/{release}_n96_*.gfc"


SERIES = {
    "csr": _science_data_system("CSR"),
    "jpl": _science_data_system("JPL"),
    "gfz": _science_data_system("GFZ"),
    "itsg": MonthlySeries(
        title="TU Graz's ITSG-Grace2018 and its operational sequel, to degree 96",
        glob="ITSG-*.gfc",
        models=[_itsg("ITSG-Grace2018"), _itsg("ITSG-Grace_operational")],
        gad=[],
        degree_one_centre="CSR",
    ),
    "cost-g": MonthlySeries(
        title="COST-G's combination RL02.1 of GRACE and GRACE-FO",
        glob="GSM-2_*.gfc",
        models=[f"{_COST_G}/GSM-2_*_COSTG_BF01_{{version}}.gfc"],
        gad=[],
        degree_one_centre="CSR",
    ),
}
