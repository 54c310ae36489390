§3.1: the alpha-power law beside a BSIM4 transistor of 100 nm
* Published: alpha = 1.3 and the gate's length. Assumed: the BSIM4 card.
* Inferred: the alpha-power card's other values, by least squares on these curves.
.model bsim nmos level=14 version=4.8 toxe=2n vth0=0.33 k1=0.4 k2=0 ndep=2e18 dvt0=1 dvt1=2 u0=0.045 vsat=110k rdsw=170
+ eta0=0.01 dsub=0.3 pclm=0.1 pdiblc1=0.001 pdiblc2=0.005 nfactor=1.5 lint=5n lpe0=0
.param vth=0.402 u0=48.9 kv=0.514 eta=0.004 lambda=0.0976
.model power nmos level=alpha alpha=1.3 tox=2n vth={vth} u0={u0} kv={kv} eta={eta} lambda={lambda}
vg g 0 1.2
vd d 0 1.2
vbsim d a 0
m1 a g 0 0 bsim l=100n w=1u
vpower d b 0
m2 b g 0 0 power l=100n w=1u
.save i(vbsim) i(vpower)
.dc vd 0 1.2 0.04 vg 0.6 1.2 0.2
.figure title="Vgs = 0.6, 0.8, 1.0 and 1.2 V" xlabel=Vds ylabel="drain current" yunit=A BSIM4=i(vbsim) style=dashes "alpha power"=i(vpower)
.end
