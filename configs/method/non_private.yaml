label: Non-private
guarantee: none
private: false
functions:
  mean: baselines.non_private:mean
  interval: baselines.non_private:interval
  covariance: baselines.non_private:covariance
  moments: baselines.non_private:moments
  regression: baselines.non_private:regression
style: {color: "#000000", marker: o}
