The method in a 0.18 um process, for which the paper reports the same outcome without numbers
* Assumed: 1.8 V, the 0.13 um transistors at the longer gate, and Fig. 8's wire scaled to 7.2 ohm/mm.
.include process.inc
.param gate=0.18u supply=1.8
.model thick ladder r=7.2k l={86.2*slowness} c={slowness/86.2}
.driver d pmos=p nmos=n l={gate} vdd={supply} rise={edge} wire=thick length=5m r=0.7
xd in near inverter wp={d.wp} wn={d.wn}
u1 near far 0 thick l=5m rise=5p
xr far receiver
.save v(in) v(near) v(far)
.tran 1p 1n
.measure tran first find v(far) at={d.flight + 1.25*edge}
.measure tran first_share param={first/supply} goal=0.7 tol=0.1
.end
