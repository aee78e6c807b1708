version: 1
hosts:
  house: {address: 192.0.2.1, nodes: [base, "007"]}
  field: {address: 192.0.2.2, nodes: ["*"]}
