"""Mixed-mode S-parameters (Bockelman and Eisenstadt, 1995) on any references (Ferrero and Pirola, 2006).

For a pair (p, n): Vd = Vp − Vn, Id = (Ip − In)/2, Vc = (Vp + Vn)/2 and Ic = Ip + In.
"""

from .balance import Balance, balance, mode_conversion_db
from .conversion import to_mixed_mode, to_single_ended
from .pairing import check_pairing
from .port_map import Mode, PortMap, parameter
