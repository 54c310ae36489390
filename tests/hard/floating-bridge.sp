A bridge of bare diodes with a large floating capacitor, fed by a jump
.model bare d(is=10n n=1.8 rs=0.05)
v1 a b pwl(0 0 1m 0 1m 20 3m 20 3m -24 6m -24)
rs a c 2
rb b 0 1meg
d1 c p bare
d2 b p bare
d3 n c bare
d4 n b bare
c1 p n 470u
rl p n 200
eo o 0 p n 1
.tran 20u 6m
.measure tran first find v(o) at=2.9m
.measure tran second find v(o) at=5.9m
* its one equation, by the midpoint rule: first=15.4348 second=21.7841
.end
