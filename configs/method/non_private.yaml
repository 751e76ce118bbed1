label: Non-private
guarantee: none
private: false
functions:
  mean: baselines.non_private:mean
  covariance: baselines.non_private:covariance
  moments: baselines.non_private:moments
style: {color: "#000000", marker: o}
