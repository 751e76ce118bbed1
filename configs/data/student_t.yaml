name: student_t
about: independent Student t(3) coordinates of unit variance, mean on the edge
source: experiments.sources.synthetic:Synthetic
family: student_t
df: 3.0
offset: 1.0
