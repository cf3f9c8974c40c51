\ Three nurses for two shifts. No rota meets all the rules.
Minimize
 cost: 3 ann_day + 4 ann_night + 2 bob_day + 5 bob_night + 3 cat_day + 3 cat_night
Subject To
 staff_by_day: ann_day + bob_day + cat_day >= 1
 staff_at_night: ann_night + bob_night + cat_night >= 2
 ann_rests: ann_day + ann_night <= 1
 bob_rests: bob_day + bob_night <= 1
 cat_rests: cat_day + cat_night <= 1
 ann_trains_by_day: ann_day = 1
 bob_avoids_cat: bob_night + cat_night <= 1
Binaries
 ann_day ann_night bob_day bob_night cat_day cat_night
End
