Fig. 9: the same in a 0.10 um process
* Published: 76.5 ohm, 5 mm, r = 0.7. The paper gives no devices and no cross-section for this process.
* Assumed: a supply of 1.0 V, the 0.13 um transistors at the shorter gate, and the 0.13 um wire scaled to 23.2 ohm/mm.
.include process.inc
.param gate=0.1u supply=1
.model thin ladder r=23.2k l={76.5*slowness} c={slowness/76.5}
.driver d pmos=p nmos=n l={gate} vdd={supply} rise={edge} wire=thin length=5m r=0.7
xd in near inverter wp={d.wp} wn={d.wn}
u1 near far 0 thin l=5m rise=10p
xr far receiver
.save v(in) v(near) v(far)
.tran 1p 1n
.measure tran wl_p param=d.wl_p goal=919.2 tol=0.12
.measure tran wl_n param=d.wl_n goal=421.5 tol=0.12
.end
