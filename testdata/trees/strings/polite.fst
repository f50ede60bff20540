0	0	kare	kare
0	0	ongaku	ongaku
0	0	ni	ni	2
0	0	ni	wo	0.1
0	0	kiku	kiku
0	1	daisuki	daisuki
1	2	<eps>	desu
1	1.5
2
