"""The names that people and programs give to each quantity, the most exact first.

They are compared without case, spaces, underscores and units: "I_D (mA)" and "id" are one spelling.
"""

_SPELLINGS = {
    "frequency": "freq f stimulus rffrequency rffreq testfrequency centerfrequency centrefrequency fc f0",
    "temperature": "temp",
    "site": "name sitename die diename dieid id label",
    "x": "diex xindex column col",
    "y": "diey yindex row",
    "input": "pin inputpower powerin inpower inputlevel pinput rfin rfinput rfinputpower pavs pavail "
    "availablepower drive drivepower drivelevel pinpertone inputpertone inputpowerpertone sourcepower "
    "psource psrc",
    "output": "pout outputpower powerout outpower outputlevel poutput rfout rfoutput rfoutputpower pdel "
    "pload deliveredpower",
    "gain": "s21 s21mag s21logmag powergain transducergain gt gp g insertionloss il",
    "phase": "s21 s21phase s21angle s21ang phases21 gainphase outputphase insertionphase ampm",
    "reflection": "s11 s11mag s11logmag s11phase s11angle s11ang reflectionphase gammain inputreflection "
    "returnloss inputreturnloss rl irl returnlossphase",
    "fundamental": "fund pfund fundamentalpower fundamentaloutput poutfund poutfundamental pout output "
    "outputpower poutpertone tone tonepower carrier",
    "im3": "imd3 pim3 pimd3 im3power imd3power im3level poutim3 poutimd3 im3output thirdorder 3rdorder imd",
    "im3lower": "im3low im3lo im3l imd3lower imd3low imd3lo imd3l lowerim3 lowerimd3 2f1f2",
    "im3upper": "im3high im3hi im3h im3u imd3upper imd3high imd3hi imd3h imd3u upperim3 upperimd3 2f2f1",
    "im3dbc": "imd3dbc imddbc cim3dbc",
    "vgs": "vg vgate gatev gatevoltage gatesourcevoltage gate ugs vbe vb vbase basev basevoltage",
    "vds": "vd vdrain drainv drainvoltage drainsourcevoltage drain uds vce vc vcollector collectorv "
    "collectorvoltage",
    "igs": "ig igate gatei gatecurrent ib ibase basei basecurrent",
    "ids": "id idrain draini draincurrent ic icollector collectori collectorcurrent",
    "vs": "vsource sourcev sourcevoltage ve vemitter emitterv emittervoltage",
    "enr": "excessnoiseratio",
    "uncertainty": "enruncertainty unc enrunc",
    "nf": "noisefigure",
    "hot": "phot hotpower poweron pon noiseon",
    "cold": "pcold coldpower poweroff poff noiseoff",
    "calhot": "hotcal pcalhot photcal calibrationhot calon",
    "calcold": "coldcal pcalcold pcoldcal calibrationcold caloff",
    "gammamag": "gammamagnitude gammasmag maggamma",
    "gamma": "gammaangle gammaang gammaphase gammas gammasangle",
    "gammare": "gammareal regamma",
    "gammaim": "gammaimag imgamma",
    "nfmin": "fmin minimumnoisefigure",
    "gammaopt": "sopt gopt",
}
SPELLINGS = {name: (name, *others.split()) for name, others in _SPELLINGS.items()}
SPELLINGS |= {
    f"{side}dbc": tuple(f"{one}dbc" for one in SPELLINGS[side]) for side in ("im3lower", "im3upper")
}

LOSSES = ("insertionloss", "il", "returnloss", "inputreturnloss", "rl", "irl")
"""These count down from 0 dB, so their sign is the opposite of the quantity that they serve as."""

UNITS = {"vgs": "V", "vds": "V", "vs": "V", "igs": "A", "ids": "A", "temperature": "K"}
"""Of the quantities whose names do not end in a unit."""

FILLERS = ("measured", "meas", "set", "setpoint", "value", "reading", "avg", "average", "mean", "dut")
"""Words that say nothing of which quantity a column holds."""
