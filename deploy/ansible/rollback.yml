---
- name: Return the mesh to its previous release
  hosts: cbtc
  become: true
  gather_facts: false
  tasks:
    - name: Roll cbtc back
      ansible.builtin.import_role:
        name: cbtc
        tasks_from: rollback
