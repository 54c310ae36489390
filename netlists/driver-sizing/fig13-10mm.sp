Fig. 13: sizing for r = 0.7 against impedance matching
* Published: 86.2 ohm, 10 mm.
* The other values, and where they come from, are in process.inc.
.include process.inc
.param length=10m
.driver d pmos=p nmos=n l={gate} vdd={supply} rise={edge} wire=copper length={length} r=0.7
.driver m pmos=p nmos=n l={gate} vdd={supply} rise={edge} wire=copper length={length} matched
xd in near inverter wp={d.wp} wn={d.wn}
u1 near far 0 copper l={length} rise=10p
xr far receiver
xd_matched in near_matched inverter wp={m.wp} wn={m.wn}
u2 near_matched far_matched 0 copper l={length} rise=10p
xr_matched far_matched receiver
.save v(in) v(far) v(far_matched)
.tran 1p 1n
.measure tran t_rise trig at=0 targ v(far) val={0.7*supply} rise=1 goal=116p tol=0.15
.measure tran t_fall trig at=500p targ v(far) val={0.3*supply} fall=1 goal=118p tol=0.15
.measure tran t_rise_matched trig at=0 targ v(far_matched) val={0.7*supply} rise=1 goal=179p tol=0.15
.measure tran t_fall_matched trig at=500p targ v(far_matched) val={0.3*supply} fall=1 goal=162p tol=0.15
* Up to the next edge, whose Miller spike is no overshoot.
.measure tran peak max v(far) to=500p
.measure tran overshoot param={peak/supply - 1} goal=0.1
.end
