_target_: pipeline.methods.nenna_grassi.NennaGrassi
