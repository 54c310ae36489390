Modules from the real compiler, against closed forms
.hdl blocks.va
.model fast rectifier saturation=1p
i1 0 a 1m
n1 a 0 fast
v1 in 0 pwl(0 0 1u 1) ac 1
x1 in out integrator rate=1meg
r1 out 0 1k
.tf v(out) v1
.measure tran held param=transfer_function+1
.tran 10n 1u
.ac lin 1 1meg 1meg
.measure tran drop find v(a) at=0
.measure tran slope find @n1[gd] at=0
.measure tran integral find v(out) at=1u
.measure ac gain find vm(out) at=1meg
.end
