\* model *\
Minimize
OBJ: - 2 a_rather_long_name_of_a_variable_number_0
 + 3.5 a_rather_long_name_of_a_variable_number_1
 - 1.5 a_rather_long_name_of_a_variable_number_2
 - 3.5 a_rather_long_name_of_a_variable_number_4
Subject To
_C1: - 0.9 a_rather_long_name_of_a_variable_number_0
 - 0.2 a_rather_long_name_of_a_variable_number_1
 + 0.7 a_rather_long_name_of_a_variable_number_2
 + 0.9 a_rather_long_name_of_a_variable_number_3
 - 0.3 a_rather_long_name_of_a_variable_number_5 >= 0.1
_C2: - 0.9 a_rather_long_name_of_a_variable_number_0
 - 0.2 a_rather_long_name_of_a_variable_number_1
 + 0.7 a_rather_long_name_of_a_variable_number_2
 + 0.9 a_rather_long_name_of_a_variable_number_3
 - 0.3 a_rather_long_name_of_a_variable_number_5 <= 3.1
Binaries
a_rather_long_name_of_a_variable_number_0
a_rather_long_name_of_a_variable_number_1
a_rather_long_name_of_a_variable_number_2
a_rather_long_name_of_a_variable_number_3
a_rather_long_name_of_a_variable_number_4
a_rather_long_name_of_a_variable_number_5
End
