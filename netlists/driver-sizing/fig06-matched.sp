Fig. 6: a matched driver on a lossless line
* Published: 83.8 ohm, 5 mm. The two widths are calibration.
* The other values, and where they come from, are in process.inc.
.include process.inc
.driver d pmos=p nmos=n l={gate} vdd={supply} rise={edge} wire=ideal length=5m matched
xd in near inverter wp={d.wp} wn={d.wn}
u1 near far 0 ideal l=5m rise=2p
xr far receiver
.save v(in) v(near) v(far)
.tran 1p 1n
.measure tran wl_p param=d.wl_p goal=345.4 tol=0.03
.measure tran wl_n param=d.wl_n goal=142.5 tol=0.03
.measure tran v_near avg v(near) from={1.5*edge} to={2*d.flight} goal=0.6 tol=0.03
.end
