name: dask
address: null
timeout: 10
