Fig. 11: eq. 18 and 19 beside the simulation
* Published: Fig. 8's wire, and that the closed forms start when the input's edge ends.
* The other values, and where they come from, are in process.inc.
.include process.inc
.driver d pmos=p nmos=n l={gate} vdd={supply} rise={edge} wire=copper length=5m r=0.7
xd in near inverter wp={d.wp} wn={d.wn}
u1 near far 0 copper l=5m rise=10p
xr far receiver
* Eq. 18 holds until the reflection is back, two flights after the edge, and eq. 19 for one flight more.
.func creep(t) {(1 - d.near)*(1 - exp(-d.creep*max(t, 0)))}
.func started(t) {limit(t/1p, 0, 1)}
b18 eq18 0 v={supply*started(time - edge)*(d.near + creep(time - edge))}
b19 eq19 0 v={2*supply*started(time - edge - d.flight)*(d.near*d.n + creep(time - edge - d.flight))}
.save v(near) v(far) v(eq18) v(eq19)
.tran 0.2p {edge + 3*d.flight}
.figure v(near) v(far) style=dashes "eq. 18"=v(eq18) "eq. 19"=v(eq19)
.end
