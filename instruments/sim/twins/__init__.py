"""The simulated instruments, under the names of their drivers."""

from ....core.registry import Registry
from ..twin import Twin

TWINS: Registry[type[Twin]] = Registry(
    "simulated instrument",
    __package__,
    {
        "anritsu-vectorstar": ".anritsu:VectorStarTwin",
        "copper-mountain": ".ena:CopperMountainTwin",
        "formfactor-velox": ".prober:VeloxTwin",
        "hp-8510c": ".hp_8510c:Hp8510CTwin",
        "hp-8720": ".hp_8753:Hp8720Twin",
        "hp-8753": ".hp_8753:Hp8753Twin",
        "hp-8970b": ".hp_8970b:Hp8970BTwin",
        "keithley-2400": ".keithley_2400:Keithley2400Twin",
        "keithley-2450": ".keithley_2450:Keithley2450Twin",
        "keithley-2600": ".keithley_2600:Keithley2600Twin",
        "keysight-b2900": ".keysight_b2900:B2900Twin",
        "keysight-e36xx": ".plain_supply:KeysightE36Twin",
        "keysight-ena": ".ena:EnaTwin",
        "keysight-nfa": ".keysight_nfa:NfaTwin",
        "keysight-pna": ".keysight_pna:PnaTwin",
        "librevna": ".librevna:LibreVnaTwin",
        "mpi-sentio": ".prober:SentioTwin",
        "nanovna": ".nanovna:NanoVnaTwin",
        "nanovna-v2": ".nanovna:NanoVnaV2Twin",
        "rigol-dp800": ".plain_supply:RigolDp800Twin",
        "rs-hmp": ".plain_supply:RsHmpTwin",
        "rs-zna": ".rohde_schwarz:ZnaTwin",
        "rs-znb": ".rohde_schwarz:ZnbTwin",
        "rs-zva": ".rohde_schwarz:ZvaTwin",
        "siglent-spd": ".plain_supply:SiglentSpdTwin",
    },
)
