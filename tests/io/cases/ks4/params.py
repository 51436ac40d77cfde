dat_path = "x.bin"
n_channels_dat = 385
dtype = "int16"
offset = 0
sample_rate = 25000.0
hp_filtered = False
